// The CPU time of the image worker, in process, against a sharp call per rendition: npx tsx bench/image-cost.ts PHOTO.jpg...
// The worker's time includes the SDK, sniffing the source and writing files; sharp's results stay in memory.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import sharp from 'sharp';
import { defaultLimits } from '../shared/protocol/limits.js';
import { activate } from '../workers/sdk/activate.js';
import type { Task } from '../shared/protocol/task.js';
import { main } from '../workers/image/index.js';
import { median } from './statistics.js';

type Wanted = { fmt: 'png' | 'jpeg'; width: number; height: number; quality?: number }[];

const fourImages: Wanted = [
  { fmt: 'png', width: 48, height: 48 },
  { fmt: 'png', width: 140, height: 100 },
  { fmt: 'png', width: 319, height: 319 },
  { fmt: 'jpeg', width: 1280, height: 1280, quality: 85 },
];
const oneThumbnail: Wanted = [{ fmt: 'jpeg', width: 512, height: 512, quality: 85 }];

async function withWorker(path: string, wanted: Wanted, directory: string): Promise<void> {
  const task: Task = {
    jobId: 'job',
    requestId: 'request',
    client: { clientId: 'client', orgId: 'org' },
    directory,
    source: { request: { url: 'https://example.com/photo.jpg' }, file: { path } },
    renditions: wanted.map((instructions, index) => ({ index, instructions })),
    requested: wanted,
    deadline: Infinity,
    limits: defaultLimits,
    outbound: { allowHosts: [], allowPrefixes: [] },
  };
  let made = 0;
  const { signal } = new AbortController();
  await activate(main, { task, builtIn: true, threads: 1, signal, onResult: ({ ok }) => (made += Number(ok)) });
  if (made !== wanted.length) throw new Error(`The worker failed on ${path}`);
}

async function withSharp(path: string, wanted: Wanted): Promise<void> {
  for (const { fmt, width, height, quality } of wanted) {
    await sharp(path).autoOrient().resize(width, height, { fit: 'inside' }).toFormat(fmt, { quality }).toBuffer();
  }
}

async function cpuMs(work: () => Promise<void>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function compare(path: string, wanted: Wanted, rounds: number, directory: string) {
  const pairs: { ours: number; plain: number }[] = [];
  for (let round = 0; round < rounds; round++) {
    const ours = await cpuMs(() => withWorker(path, wanted, directory));
    pairs.push({ ours, plain: await cpuMs(() => withSharp(path, wanted)) });
  }
  return {
    'worker CPU ms': median(pairs.map(({ ours }) => ours)).toFixed(1),
    'sharp CPU ms': median(pairs.map(({ plain }) => plain)).toFixed(1),
    'times as fast': median(pairs.map(({ ours, plain }) => plain / ours)).toFixed(2),
  };
}

const [first, ...others] = process.argv.slice(2);
if (!first) throw new Error('Name at least one JPEG photo');
const directory = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
try {
  const results: Record<string, object> = {};
  for (const path of [first, ...others]) results[basename(path)] = await compare(path, fourImages, 15, directory);
  const small = join(directory, 'small.jpg');
  await sharp(first).resize(1732, 1155).jpeg({ quality: 90 }).toFile(small);
  results['One 512 px thumbnail of 2 MP'] = await compare(small, oneThumbnail, 300, directory);
  console.table(results);
} finally {
  await rm(directory, { recursive: true, force: true });
}
