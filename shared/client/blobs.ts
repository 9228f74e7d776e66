import type { MultipartTarget } from '../protocol/request.js';
import { retrying, send } from './send.js';

export interface RetryOptions {
  retryForMs: number;
  signal?: AbortSignal;
}

/** Content that can be read a part at a time. A `Blob` is one. */
export interface Sliceable {
  size: number;
  type: string;
  slice(start: number, end: number): Blob | Promise<Blob>;
}

export async function putBlob(url: string, content: Blob, { retryForMs, signal }: RetryOptions): Promise<void> {
  const isWholeAzureBlob = /[?&]sv=/.test(url) && !/[?&]comp=/.test(url);
  const headers = {
    'content-type': content.type || 'application/octet-stream',
    // Azure asks for this, and S3 would refuse a header that was not signed.
    ...(isWholeAzureBlob && { 'x-ms-blob-type': 'BlockBlob' }),
  };
  // Following redirects would make fetch keep a copy of all that it has sent.
  const request = { method: 'PUT', url, body: content, headers, signal, redirect: 'error' as const };
  await retrying(() => send(request, (response) => response.arrayBuffer()), retryForMs, signal);
}

/** Uploads the parts in order, and retries each one separately. */
export async function putParts(
  { urls, maxPartSize }: MultipartTarget,
  content: Sliceable,
  retry: RetryOptions,
): Promise<void> {
  if (content.size > urls.length * maxPartSize) {
    throw new RangeError(`${content.size} bytes do not fit ${urls.length} parts of ${maxPartSize}`);
  }
  for (const [index, url] of urls.entries()) {
    const start = index * maxPartSize;
    if (index && start >= content.size) return;
    await putBlob(url, await content.slice(start, start + maxPartSize), retry);
  }
}
