// The library and workflow part of a pinned state.
import { until } from '../../test/support/until.js';
import { twoColours } from './jobs.js';
import { type Api, connect } from './release.js';

const asset = '/api/assets/photos/flag.png';
const png = { 'content-type': 'image/png' };

export const processingEnded = (api: Api, path: string) =>
  until(async () => {
    const { properties } = await api.json<{ properties: { processing: { state: string } } }>('GET', `${path}.json`);
    return properties.processing.state === 'processing' ? undefined : properties.processing;
  });

export async function writeLibrary(api: Api) {
  await api.json('PUT', '/api/library/profiles/web', { renditions: [{ name: 'web.png', width: 32 }] });
  await api.json('PUT', '/api/library/models/trip', { elements: [{ name: 'days', type: 'long' }] });
  for (const folder of ['photos', 'incoming', 'reviews']) {
    await api.json('POST', `/api/assets/${folder}`, { class: 'assetFolder' });
    await api.json('PUT', `/api/assets/${folder}`, { properties: { processingProfile: 'web' } });
  }
  const fragment = { 'cq:model': 'trip', title: 'Tuscany', elements: { days: { value: 5 } } };
  await api.json('POST', '/api/assets/photos/tuscany', { properties: fragment });

  await api.json('POST', asset, await twoColours('#ff0000', '#00ff00'), png);
  await processingEnded(api, asset);
  await api.json('POST', `${asset}/versions`, { label: 'First', comment: 'Red and green' });
  await api.json('PUT', asset, await twoColours('#0000ff', '#00ff00'), png);
  await processingEnded(api, asset);
  await api.json('PUT', asset, { properties: { 'dc:title': 'Café at the harbour', 'dc:subject': ['sea', 'boats'] } });
  await api.json('POST', `${asset}/renditions/note.txt`, Buffer.from('A note'), { 'content-type': 'text/plain' });
  const comment = await api.send('POST', `${asset}/comments`, { message: 'Lovely' });
  const commentName = comment.headers.get('location')?.split('/').at(-1) ?? '';

  const { id } = await api.json<{ id: string }>('POST', '/api/library/reprocess', { path: '/content/dam/photos' });
  const reprocessing = `/api/library/reprocess/${id}`;
  await until(async () => (await api.json<{ state: string }>('GET', reprocessing)).state === 'done');

  const renditions = ['original', 'web.png', 'cq5dam.thumbnail.48.48.png'].map((name) => `renditions/${name}`);
  return {
    paths: [
      ...['', '/comments', '/versions', '/versions/1'].map((part) => `${asset}${part}.json`),
      '/api/assets/photos.json',
      '/api/assets/photos/tuscany.json',
      '/api/library/search?q=cafe+harb',
      '/api/library/profiles/web',
      '/api/library/models/trip',
      reprocessing,
    ],
    downloads: [
      ...renditions.flatMap((rendition) => [`${asset}/${rendition}`, `${asset}/versions/1/${rendition}`]),
      `${asset}/renditions/note.txt`,
    ],
    examples: {
      '{path}.initiateUpload': 'photos.initiateUpload',
      '{path}.completeUpload': 'photos.completeUpload',
      '{path}': 'photos/flag.png',
      '{version}/renditions/{name}': '1/renditions/original',
      '{version}': '1',
      'renditions/{name}': 'renditions/web.png',
      'comments/{id}': `comments/${commentName.replace(/\.json$/, '')}`,
      '/api/library/profiles/{name}': '/api/library/profiles/web',
      '/api/library/models/{name}': '/api/library/models/trip',
      '/api/library/reprocess/{id}': reprocessing,
    },
  };
}

/** Leaves an instance, which a launcher started, waiting in the inbox of the group `legal`. */
export async function writeWorkflows(api: Api) {
  const [model, launcher] = ['/etc/workflow/models/publish', '/etc/workflow/launchers/publish'];
  await api.json('PUT', model, {
    steps: [
      { id: 'review', participant: 'legal', routes: [{ id: 'approve' }, { id: 'reject', steps: [{ goto: 'end' }] }] },
      { id: 'keep', process: 'create-version', args: { label: 'Approved by ${decision.by}' } },
    ],
  });
  await api.json('PUT', launcher, { model: 'publish', events: 'NODE_ADDED', glob: '/content/dam/reviews/**' });
  const payload = '/api/assets/reviews/draft.png';
  await api.json('POST', payload, await twoColours('#00ff00', '#0000ff'), png);
  await processingEnded(api, payload);

  const inbox = () => api.json<{ items: { id: string; instance: string }[] }>('GET', '/bin/workflow/inbox');
  const { id: item, instance } = await until(async () => (await inbox()).items[0]);
  return {
    waiting: { item, instance, payload },
    paths: [model, launcher, instance, `${instance}/history`, '/bin/workflow/inbox', '/etc/workflow/webhook-secret'],
    examples: {
      '/etc/workflow/models/{name}': model,
      '/etc/workflow/launchers/{name}': launcher,
      '/etc/workflow/instances/{id}': instance,
      '{state}': 'RUNNING',
    },
  };
}

/** Needs a service with no runner. Returns once the asset's job has joined the `queuedBefore` jobs in the queue. */
export async function uploadUnprocessed(api: Api, url: string, queuedBefore: number) {
  const path = '/api/assets/incoming/late.png';
  await api.json('POST', path, await twoColours('#00ff00', '#ff0000'), png);
  await until(async () => {
    const metrics = (await connect(url).bytes('GET', '/metrics')).toString();
    const depths = [...metrics.matchAll(/^renditor_queue_depth\S* (\d+)/gm)];
    return depths.reduce((sum, [, depth]) => sum + Number(depth), 0) > queuedBefore;
  });
  return { path, rendition: 'web.png', picture: { format: 'png', width: 32, height: 16, left: 'green', right: 'red' } };
}
