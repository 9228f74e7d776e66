import { addAbortSignal, type Readable } from 'node:stream';

async function* bytesOf(stream: Readable): AsyncGenerator<Buffer> {
  for await (const chunk of stream as AsyncIterable<Buffer | string>) {
    yield typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
  }
}

/** Converts the content argument of `BlobStore.write` into buffers. */
export function chunksOf(content: Readable | Buffer, signal: AbortSignal): AsyncIterable<Buffer> | Buffer[] {
  if (Buffer.isBuffer(content)) return [content];
  // The stream may fail before the store starts to read it. Reading then throws that error.
  return bytesOf(addAbortSignal(signal, content).on('error', () => undefined));
}
