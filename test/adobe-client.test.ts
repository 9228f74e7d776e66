import adobe from '@adobe/asset-compute-client';
import { XMLValidator } from 'fast-xml-parser';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { defaultRenditions } from '../shared/protocol/default-renditions.js';
import { startAzurite } from './support/azurite.js';
import { generatedPhoto } from './support/generated-photo.js';
import { sha1 } from './support/memory-store.js';
import { rawClient } from './support/raw-client.js';
import { scratch } from './support/scratch.js';
import { serve } from './support/service.js';
import { until } from './support/until.js';

let service, azurite, photo, source;

beforeAll(async () => {
  azurite = await startAzurite();
  service = await serve({ dataDir: scratch(), args: ['--allow-host', azurite.host] });
  photo = await generatedPhoto(3000, 2000).jpeg().toBuffer();
  source = await azurite.put('photo.jpg', photo, 'image/jpeg');
});
afterAll(() => Promise.all([service.stop(), azurite.stop()]));

/** Runs one job on a fresh instance, and gives its results with everything else that the instance heard. */
async function runJob(integration, jobSource, renditions, beforeFirstPoll = undefined) {
  // Both addresses, always: the defaults are Adobe's hosts.
  const client = new adobe.AssetComputeClient(integration, { url: service.url, imsEndpoint: service.url });
  const heard = [];
  for (const name of ['rendition_created', 'rendition_failed', 'error']) client.on(name, (it) => heard.push(it));
  await client.register();
  try {
    const submitted = client.process(jobSource, renditions);
    if (beforeFirstPoll) {
      const { ioEvents } = client.eventEmitter;
      const poll = ioEvents.getEventsFromJournal.bind(ioEvents);
      const allowed = submitted.then(beforeFirstPoll);
      ioEvents.getEventsFromJournal = (url) => allowed.then(() => poll(url));
    }
    const { requestId } = await submitted;
    return { requestId, events: await client.waitActivation(requestId, 60_000), heard };
  } finally {
    await client.close();
  }
}

it.each([
  ['OAuth', []],
  ['JWT', ['--jwt']],
])('makes the five default renditions in Azurite with %s credentials', async (kind, flags) => {
  const renditions = await Promise.all(
    defaultRenditions.map(async (it) => ({ ...it, target: await azurite.sasUrl(`${kind}/${it.name}`, 'cw') })),
  );
  const { events } = await runJob(await service.credentials(kind, ...flags), source, renditions);
  const blobs = await Promise.all(defaultRenditions.map(({ name }) => azurite.get(`${kind}/${name}`)));
  expect(events.map(({ type, metadata }) => [type, metadata['repo:sha1'], metadata['repo:size']])).toEqual(
    blobs.map((blob) => ['rendition_created', sha1(blob), blob.length]),
  );

  const sizes = [
    [48, 32],
    [140, 93],
    [319, 213],
    [1280, 853],
  ];
  for (const [index, size] of sizes.entries()) {
    const { data, info } = await sharp(blobs[index]).removeAlpha().raw().toBuffer({ resolveWithObject: true });
    expect([info.width, info.height]).toEqual(size);
    expect([events[index].metadata['tiff:ImageWidth'], events[index].metadata['tiff:ImageLength']]).toEqual(size);
    expect([data[0] > 180, data[2] < 80, data.at(-3) < 80, data.at(-1) > 180]).toEqual([true, true, true, true]);
  }
  expect(XMLValidator.validate(blobs[4].toString())).toBe(true);
  expect(blobs[4].toString()).toContain(sha1(photo));
});

it('uploads to Put Block URLs, and names an expired SAS URL as such', async () => {
  const blocks = await azurite.blockTarget('blocks.jpg', 20, 50_000);
  const renditions = [
    { fmt: 'jpg', width: 800, target: blocks.target },
    { fmt: 'png', width: 8, target: await azurite.sasUrl('late.png', 'cw', -60) },
  ];
  const { events } = await runJob(await service.credentials('blocks'), source, renditions);
  await blocks.commit();
  expect(events[0].metadata['repo:sha1']).toBe(sha1(await azurite.get('blocks.jpg')));
  expect(events[1]).toMatchObject({ errorReason: 'GenericError', errorMessage: expect.stringContaining('expired') });
});

it('gives an instance the events of its first job, however late its first poll comes', async () => {
  const integration = await service.credentials('stalled');
  const other = await rawClient(integration);
  const journal = await other.register();
  async function untilOldNews() {
    await other.read(journal, 1);
    await until(async () => (await other.call('GET', `${journal}?latest=true`)).status === 204);
  }
  const { heard } = await runJob(integration, source, [{ fmt: 'none', embedBinaryLimit: 1 }], untilOldNews);
  expect(heard).toMatchObject([{ type: 'rendition_failed' }]);
});

it('loses and repeats no event of 100 jobs that fail at once, from fresh instances, four at a time', async () => {
  const integration = await service.credentials('hasty');
  const target = await azurite.sasUrl('never', 'cw');
  const jobs = [];
  async function lane() {
    for (let n = 0; n < 25; n++)
      jobs.push(
        await runJob(integration, source, [
          { fmt: 'none', target },
          { fmt: 'nor', target },
        ]),
      );
  }
  await Promise.all([lane(), lane(), lane(), lane()]);
  expect(new Set(jobs.map(({ requestId }) => requestId)).size).toBe(100);
  for (const { requestId, events, heard } of jobs) {
    expect(events).toMatchObject(
      ['none', 'nor'].map((fmt) => ({ type: 'rendition_failed', requestId, rendition: { fmt } })),
    );
    expect(heard).toHaveLength(2);
  }
});
