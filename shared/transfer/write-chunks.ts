import type { FileHandle } from 'node:fs/promises';

const batchBytes = 1024 ** 2;
/** Bounds the memory that a peer can pin by sending tiny chunks. */
const batchChunks = 1024;

async function writeBatch(file: FileHandle, batch: Buffer[], size: number): Promise<void> {
  const { bytesWritten } = await file.writev(batch);
  // A disk that fills up shows first as a short write with no error. Writing the rest brings out the error.
  if (bytesWritten < size) await file.writeFile(Buffer.concat(batch).subarray(bytesWritten));
}

/** Appends the chunks to a file in few, large writes, which costs far less than a write for each. Gives their size. */
export async function writeChunks(file: FileHandle, chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<number> {
  let written = 0;
  let batch: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    batch.push(chunk);
    size += chunk.length;
    if (size < batchBytes && batch.length < batchChunks) continue;
    await writeBatch(file, batch, size);
    written += size;
    batch = [];
    size = 0;
  }
  if (size > 0) await writeBatch(file, batch, size);
  return written + size;
}
