// Uploads a large file to a service with `renditor/client`, and reports the client's speed and peak memory.
// Usage: npx tsx bench/client-upload.ts [MEGABYTES]
import { appendFile, mkdtemp, rm, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serve } from '../test/support/service.js';

const megabyte = 1024 ** 2;
const size = Number(process.argv[2] ?? 1024) * megabyte;
const ending = 'the end';

const folder = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
const path = join(folder, 'large.bin');
await writeFile(path, '');
await truncate(path, size - ending.length);
await appendFile(path, ending);
const service = await serve({ dataDir: join(folder, 'data') });

try {
  const client = await service.client('bench');
  const rssBefore = process.memoryUsage.rss();
  const began = performance.now();
  const { url } = await client.uploadFile(path);
  const seconds = (performance.now() - began) / 1000;
  const addedRss = process.resourceUsage().maxRSS * 1024 - rssBefore;
  const stored = await fetch(url, { headers: { range: `bytes=${size - ending.length}-` } });
  if ((await stored.text()) !== ending) throw new Error('The stored blob does not end as the file does');
  console.log(
    `${size / megabyte} MB at ${Math.round(size / megabyte / seconds)} MB/s, with ${Math.round(addedRss / megabyte)} MB more memory`,
  );
} finally {
  await service.stop();
  await rm(folder, { recursive: true });
}
