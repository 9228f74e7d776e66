import { randomUUID } from 'node:crypto';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { unlessAbsent } from './absent.js';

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
  /** The bytes from `start` to `end`, both included. Closes the file, at the latest when the stream is destroyed. */
  take(start: number, end: number): Promise<Buffer | Readable>;
  close(): Promise<void>;
}

/** The first read takes the label, and with it the whole of a small blob. */
const firstReadBytes = 64 * 1024;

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
    const size = stats.size - offset;
    const take = async (start: number, last: number) => {
      const end = Math.min(last, size - 1);
      if (start <= end && offset + end >= head.length) {
        return file.createReadStream({ start: offset + start, end: offset + end, highWaterMark: 1024 ** 2 });
      }
      await file.close();
      return head.subarray(offset + start, offset + end + 1);
    };
    return { size, contentType, etag, modified: stats.mtime, take, close: () => file.close() };
  } catch (error) {
    await file.close();
    throw new Error(`The stored file ${path} cannot be read`, { cause: error });
  }
}

export async function streamOf(file: BlobFile, start = 0, end = Infinity): Promise<Readable> {
  const content = await file.take(start, end);
  return content instanceof Readable ? content : Readable.from([content], { objectMode: false });
}
