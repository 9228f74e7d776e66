import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { ignoreMissing } from './fs-errors.js';

/** A blob's file holds a header of one JSON line, then the content. So both change atomically, with one fsync. */
const headerSchema = z.object({ key: z.string(), contentType: z.string(), etag: z.string() });

export const headerLine = (key: string, contentType: string): Buffer =>
  Buffer.from(`${JSON.stringify({ key, contentType, etag: randomUUID() } satisfies z.output<typeof headerSchema>)}\n`);

/** An open file. It keeps its content even if the blob is replaced or deleted meanwhile. */
export interface BlobFile {
  key: string;
  size: number;
  contentType: string;
  etag: string;
  modified: Date;
  /**
   * Reads 1 to `length` bytes from `start`. It calls `allocate` for a buffer unless the bytes are already in memory.
   */
  read(start: number, length: number, allocate: (length: number) => Buffer): Promise<Buffer>;
  close(): Promise<void>;
}

/** The first read covers the header, and all of a small blob. */
const firstReadBytes = 16 * 1024;

export async function openBlobFile(path: string): Promise<BlobFile | undefined> {
  const file = await ignoreMissing(open(path, 'r'));
  if (!file) return undefined;
  try {
    const [stats, { buffer, bytesRead }] = await Promise.all([
      file.stat(),
      file.read(Buffer.allocUnsafe(firstReadBytes), 0, firstReadBytes, 0),
    ]);
    const head = buffer.subarray(0, bytesRead);
    const offset = head.indexOf('\n') + 1;
    const { key, contentType, etag } = headerSchema.parse(JSON.parse(head.toString('utf8', 0, offset)));
    const read: BlobFile['read'] = async (start, length, allocate) => {
      const position = offset + start;
      if (position + length <= head.length) return head.subarray(position, position + length);
      const into = allocate(length);
      const { bytesRead: got } = await file.read(into, 0, Math.min(length, into.length), position);
      if (got === 0) throw new Error(`The stored file ${path} was cut short`);
      return into.subarray(0, got);
    };
    return {
      key,
      size: stats.size - offset,
      contentType,
      etag,
      modified: stats.mtime,
      read,
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw new Error(`The stored file ${path} cannot be read`, { cause: error });
  }
}

export const chunkBytes = 512 * 1024;

/** The bytes from `start` to `end`, both included. The file closes with the stream. */
export function streamOf(file: BlobFile, start = 0, end = Infinity): Readable {
  const stop = Math.min(end + 1, file.size);
  const allocate = (length: number) => Buffer.allocUnsafe(Math.min(length, chunkBytes));
  let position = start;
  return new Readable({
    read() {
      if (position >= stop) {
        this.push(null);
        return;
      }
      file.read(position, stop - position, allocate).then(
        (chunk) => {
          position += chunk.length;
          this.push(chunk);
        },
        (error: unknown) => this.destroy(error as Error),
      );
    },
    destroy(error, done) {
      file.close().then(() => done(error), done);
    },
  });
}
