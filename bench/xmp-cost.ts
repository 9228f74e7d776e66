// The CPU time that `fmt: xmp` adds to a photo job, over the whole service: npx tsx bench/xmp-cost.ts PHOTO.jpg...
// It needs Linux.
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defaultRenditions, type RenditionRequest } from '../shared/client/index.js';
import { serve, type TestService } from '../test/support/service.js';
import { familyUsage } from './family-usage.js';

const rounds = 7;
const jobsPerRound = 24;
const images = defaultRenditions.filter(({ fmt }) => fmt !== 'xmp');

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;

async function measure(service: TestService, photos: string[]): Promise<void> {
  const client = await service.client('bench');
  const pid = service.process().pid ?? 0;
  const sources = await Promise.all(photos.map(async (path) => client.upload(new Blob([await readFile(path)]))));

  async function runJob(index: number, wanted: readonly RenditionRequest[]): Promise<void> {
    const blobs = await client.createBlobs({ blobs: wanted.map(() => ({})) });
    const renditions = wanted.map((rendition, place) => ({ ...rendition, target: blobs[place]?.putUrl }));
    const events = await client.process({ source: sources[index % sources.length], renditions });
    if (events.some(({ type }) => type !== 'rendition_created')) throw new Error(JSON.stringify(events));
  }

  async function cpuMsPerJob(wanted: readonly RenditionRequest[]): Promise<number> {
    const before = familyUsage(pid).cpuMs;
    await Promise.all(Array.from({ length: jobsPerRound }, (_, index) => runJob(index, wanted)));
    return (familyUsage(pid).cpuMs - before) / jobsPerRound;
  }

  for (let warmUp = 0; warmUp < 2; warmUp++) await cpuMsPerJob(defaultRenditions);
  const pairs: { without: number; added: number }[] = [];
  for (let round = 0; round < rounds; round++) {
    const without = await cpuMsPerJob(images);
    pairs.push({ without, added: (await cpuMsPerJob(defaultRenditions)) - without });
  }
  console.table({
    'CPU ms for the four images': median(pairs.map(({ without }) => without)).toFixed(1),
    'CPU ms added by XMP': median(pairs.map(({ added }) => added)).toFixed(1),
    '% added': median(pairs.map(({ without, added }) => (100 * added) / without)).toFixed(1),
  });
}

const photos = process.argv.slice(2);
if (photos.length === 0) throw new Error('Name at least one JPEG photo');
const dataDir = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
const service = await serve({ dataDir });
try {
  await measure(service, photos);
} finally {
  await service.stop();
  await rm(dataDir, { recursive: true, force: true });
}
