import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { readInstructions } from '../media/imaging/read-instructions.js';
import { GenericError } from '../../shared/protocol/errors.js';
import { worker, type Params } from '../sdk/index.js';
import { planEntries, type Entry } from './entries.js';
import { ZipWriter } from './zip-writer.js';

const blockBytes = 1024 ** 2;
/** Requests under way at once, so that many small files do not each wait for a round trip. */
const openAtOnce = 4;

/** `fmt: zip` */
export const main = worker(
  async (_source, rendition, params) => {
    const entries = planEntries(readInstructions(rendition.instructions), params.limits.zipEntries);
    const file = await open(rendition.path, 'w');
    try {
      await writeZip(new ZipWriter(file), entries, params);
    } finally {
      await file.close();
    }
    await rendition.setContentType('application/zip');
  },
  { disableSourceDownload: true },
);

async function writeZip(zip: ZipWriter, entries: Entry[], params: Params): Promise<void> {
  const maxBytes = params.limits.sourceBytes;
  let total = 0;
  const block = Buffer.allocUnsafe(blockBytes);

  /** Blocks of one size however the network cut the bytes, so that compression gives the same result each time. */
  async function* blocksOf(stream: Readable): AsyncGenerator<Buffer> {
    let filled = 0;
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      total += chunk.length;
      if (total > maxBytes)
        throw new GenericError(`files: together they are larger than the limit of ${maxBytes} bytes`);
      for (let used = 0; used < chunk.length;) {
        const copied = chunk.copy(block, filled, used);
        used += copied;
        filled = (filled + copied) % blockBytes;
        if (filled === 0) yield block;
      }
    }
    if (filled > 0) yield block.subarray(0, filled);
  }

  for await (const { path, stream } of opened(entries, params)) await zip.add(path, blocksOf(stream));
  await zip.finish();
}

/** Each entry's download, in order, with the next few already asked for. */
async function* opened(entries: Entry[], params: Params): AsyncGenerator<{ path: string; stream: Readable }> {
  const left = new AbortController();
  const signal = AbortSignal.any([params.signal, left.signal]);
  const ahead: Promise<{ path: string; stream: Readable }>[] = [];
  try {
    for (const { url, path } of entries) {
      const from = { url, label: `zip entry ${path}`, maxBytes: params.limits.sourceBytes };
      const opening = params.transfer.open(from, signal).then((stream) => ({ path, stream }));
      // A failure is raised in its turn.
      opening.catch(() => undefined);
      ahead.push(opening);
      if (ahead.length === openAtOnce) yield* ahead.splice(0, 1);
    }
    while (ahead.length > 0) yield* ahead.splice(0, 1);
  } finally {
    left.abort();
    await Promise.allSettled(ahead.map(async (opening) => (await opening).stream.destroy()));
  }
}
