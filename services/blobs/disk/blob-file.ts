import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { unlessAbsent } from '../absent.js';

/**
 * A stored file is one line of JSON and then the content. Being one file, the two change together, and need one flush.
 */
const labelSchema = z.object({ key: z.string(), contentType: z.string(), etag: z.string() });

export const labelLine = (key: string, contentType: string): Buffer =>
  Buffer.from(`${JSON.stringify({ key, contentType, etag: randomUUID() } satisfies z.output<typeof labelSchema>)}\n`);

/** An open file. It keeps its content even if the blob is replaced or deleted meanwhile. */
export interface BlobFile {
  size: number;
  contentType: string;
  etag: string;
  modified: Date;
  /** Up to `length` bytes from `start` on, and at least one. They are read into `room`, unless they are at hand. */
  read(start: number, length: number, room: (length: number) => Buffer): Promise<Buffer>;
  close(): Promise<void>;
}

/** The first read takes the label, and with it the whole of a small blob. */
const firstReadBytes = 16 * 1024;

export async function openBlobFile(path: string): Promise<BlobFile | undefined> {
  const file = await unlessAbsent(open(path, 'r'));
  if (!file) return undefined;
  try {
    const [stats, { buffer, bytesRead }] = await Promise.all([
      file.stat(),
      file.read(Buffer.allocUnsafe(firstReadBytes), 0, firstReadBytes, 0),
    ]);
    const head = buffer.subarray(0, bytesRead);
    const offset = head.indexOf('\n') + 1;
    const { contentType, etag } = labelSchema.parse(JSON.parse(head.toString('utf8', 0, offset)));
    const read: BlobFile['read'] = async (start, length, room) => {
      const position = offset + start;
      if (position + length <= head.length) return head.subarray(position, position + length);
      const into = room(length);
      const { bytesRead: got } = await file.read(into, 0, Math.min(length, into.length), position);
      if (got === 0) throw new Error(`The stored file ${path} was cut short`);
      return into.subarray(0, got);
    };
    return { size: stats.size - offset, contentType, etag, modified: stats.mtime, read, close: () => file.close() };
  } catch (error) {
    await file.close();
    throw new Error(`The stored file ${path} cannot be read`, { cause: error });
  }
}

export const chunkBytes = 512 * 1024;

/** The bytes from `start` to `end`, both included. The file closes with the stream. */
export function streamOf(file: BlobFile, start = 0, end = Infinity): Readable {
  const stop = Math.min(end + 1, file.size);
  const room = (length: number) => Buffer.allocUnsafe(Math.min(length, chunkBytes));
  let position = start;
  return new Readable({
    read() {
      if (position >= stop) {
        this.push(null);
        return;
      }
      file.read(position, stop - position, room).then(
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
