import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** Random access to a buffer or an open file, so that each container needs only one reader. */
export interface ByteSource {
  size: number;
  /** Returns up to `length` bytes from `position`, and fewer at the end. */
  read(position: number, length: number): Buffer;
}

export const bufferSource = (bytes: Buffer): ByteSource => ({
  size: bytes.length,
  read: (position, length) => bytes.subarray(position, position + length),
});

/** Reads are synchronous: headers are small, and a trip through the thread pool costs more than the read itself. */
export function withByteSource<Result>(file: string | Buffer, use: (source: ByteSource) => Result): Result {
  if (typeof file !== 'string') return use(bufferSource(file));
  const descriptor = openSync(file, 'r');
  try {
    return use({
      size: fstatSync(descriptor).size,
      read(position, length) {
        const bytes = Buffer.allocUnsafe(length);
        return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
      },
    });
  } finally {
    closeSync(descriptor);
  }
}
