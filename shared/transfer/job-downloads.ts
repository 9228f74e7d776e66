// A job's source and watermarks, with the limits and the names in errors that the runner and a worker's host share.
import { SourceUnsupportedError } from '../protocol/errors.js';
import type { SourceRequest } from '../protocol/request.js';
import type { TaskSource } from '../protocol/task.js';
import type { Transfer } from './types.js';

const maxWatermarkBytes = 64 * 1024 ** 2;

export async function downloadSource(
  transfer: Transfer,
  { url, headers, size }: SourceRequest,
  path: string,
  maxBytes: number,
  signal: AbortSignal,
): Promise<TaskSource['file']> {
  if (Number(size) > maxBytes) {
    throw new SourceUnsupportedError(
      `The source is stated to have ${Number(size)} bytes, more than the limit of ${maxBytes}`,
    );
  }
  const from = { url, headers: headers ?? undefined, label: 'source', maxBytes };
  const { contentType, fileName } = await transfer.download(from, path, signal);
  return { path, contentType, fileName };
}

export async function downloadWatermark(transfer: Transfer, url: string, path: string, signal: AbortSignal) {
  await transfer.download({ url, label: 'watermark', maxBytes: maxWatermarkBytes }, path, signal);
}
