// What the transfers on a job's hot path cost, on each side: npx tsx bench/transfer.ts
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { createDiskBlobs } from '../services/blobs/index.js';
import { createTransfer } from '../shared/transfer/index.js';

const signal = new AbortController().signal;
const signing = { expiresInSeconds: 3600 };
const maxBytes = 1e9;

const blobsAt = (directory: string, port: number) =>
  createDiskBlobs({ directory, publicUrl: `http://127.0.0.1:${port}`, secret: directory, maxBytes });

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The store runs in a process of its own, which tells its port and then, when asked, its CPU time. */
async function serveStore(directory: string): Promise<void> {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  app.use(blobsAt(directory, port).routes);
  process.on('message', () => process.send?.(cpuMs())).on('disconnect', () => process.exit());
  process.send?.(port);
}

async function measureAll(directory: string): Promise<void> {
  const child = fork(import.meta.filename, [directory]);
  const nextNumber = async () => Number((await once(child, 'message'))[0]);
  const { store } = blobsAt(directory, await nextNumber());
  const transfer = createTransfer({ policy: { allowHosts: [], allowPrefixes: [store.urlPrefix] } });

  async function clocks() {
    child.send('cpu');
    return { store: await nextNumber(), transfer: cpuMs(), wall: performance.now() };
  }

  async function measure(rounds: number, step: (round: number) => Promise<unknown>) {
    for (let round = 0; round < rounds / 2; round++) await step(rounds + round);
    const before = await clocks();
    for (let round = 0; round < rounds; round++) await step(round);
    const after = await clocks();
    const each = (clock: keyof typeof after) => Number(((after[clock] - before[clock]) / rounds).toFixed(2));
    return { 'transfer CPU ms': each('transfer'), 'store CPU ms': each('store'), 'wall ms': each('wall') };
  }

  await store.write('tmp/source', randomBytes(3_000_000), 'image/jpeg', signal);
  const source = { url: store.getUrl('tmp/source', signing), label: 'source', maxBytes };
  const rendition = { content: randomBytes(5000), size: 5000, contentType: 'image/jpeg' };
  const path = join(directory, 'download');
  console.table({
    'download 3 MB to a file': await measure(200, () => transfer.download(source, path, signal).then(() => rm(path))),
    'upload 5 kB': await measure(1000, (round) =>
      transfer.upload(rendition, store.putUrl(`tmp/${round}`, signing), signal),
    ),
  });
  await transfer.close();
  child.disconnect();
}

const [storeDirectory] = process.argv.slice(2);
if (storeDirectory) {
  await serveStore(storeDirectory);
} else {
  const directory = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
  await measureAll(directory).finally(() => rm(directory, { recursive: true }));
}
