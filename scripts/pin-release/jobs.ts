// The compute part of a pinned state: blobs, and jobs in each state that outlasts a shutdown.
import sharp from 'sharp';
import { until } from '../../test/support/until.js';
import { type Api, centurySeconds, publicUrl } from './release.js';

interface BlobUrls {
  id: string;
  getUrl: string;
  putUrl: string;
}

/** A PNG of 64 × 32 pixels with one colour in each half, so that a rendition shows which source it came from. */
export const twoColours = (left: string, right: string): Promise<Buffer> =>
  sharp({ create: { width: 32, height: 32, channels: 3, background: left } })
    .extend({ right: 32, background: right })
    .png()
    .toBuffer();

async function createBlob(api: Api, name: string): Promise<BlobUrls> {
  const request = { blobs: [{ name }], expiresIn: centurySeconds };
  return (await api.json<{ blobs: [BlobUrls] }>('POST', '/blobs', request)).blobs[0];
}

const submit = (api: Api, requestId: string, request: object) =>
  api.json('POST', '/process', request, { 'x-request-id': requestId, 'idempotency-key': requestId });

export const jobEnded = (api: Api, requestId: string) =>
  until(async () => (await api.json<{ finishedAt?: string }>('GET', `/jobs/${requestId}?wait=30`)).finishedAt);

export async function writeEndedJobs(api: Api) {
  const [original, target] = [await createBlob(api, 'flag.png'), await createBlob(api, 'small.png')];
  await api.bytes('PUT', original.putUrl, await twoColours('#ff0000', '#0000ff'), { 'content-type': 'image/png' });
  const source = { url: original.getUrl, name: 'flag.png' };
  const request = {
    source,
    renditions: [
      { name: 'small.png', fmt: 'png', width: 16, target: target.putUrl },
      { name: 'icon.jpg', fmt: 'jpg', width: 8, embedBinaryLimit: 4096 },
    ],
    userData: { note: "café, 'quoted' \\ 日本語" },
  };
  await submit(api, 'succeeded', request);
  await jobEnded(api, 'succeeded');
  await submit(api, 'failed', { source, renditions: [{ fmt: 'no-such-format', embedBinaryLimit: 4096 }] });
  await jobEnded(api, 'failed');
  return {
    source,
    idempotent: { key: 'succeeded', request },
    paths: ['/jobs/succeeded', '/jobs/failed'],
    downloads: [original.getUrl, target.getUrl],
    examples: {
      '{requestId}': 'failed',
      '/blobs/{id}': `/blobs/${original.id}`,
      'PUT /blobs/{key}': `PUT ${target.putUrl.replace(publicUrl, '')}`,
      '/blobs/{key}': original.getUrl.replace(publicUrl, ''),
    },
  };
}

/** Needs a service with no runner. Each queued job makes one picture, which is red on the left and blue on the right. */
export async function queueJobs(api: Api, source: object) {
  await submit(api, 'cancelled', { source, renditions: [{ fmt: 'png', embedBinaryLimit: 4096 }] });
  await api.json('DELETE', '/jobs/cancelled');

  const jobs = [];
  for (const [format, width] of Object.entries({ png: 32, jpeg: 48 })) {
    const requestId = `queued-${format}`;
    const { getUrl, putUrl } = await createBlob(api, `queued.${format}`);
    await submit(api, requestId, { source, renditions: [{ fmt: format, width, target: putUrl }] });
    jobs.push({ requestId, getUrl, picture: { format, width, height: width / 2, left: 'red', right: 'blue' } });
  }
  return { jobs, paths: ['/jobs/cancelled'] };
}
