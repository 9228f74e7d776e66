import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Params } from './types.js';

const maxWatermarkBytes = 64 * 1024 ** 2;

/** The path of a file that holds the watermark image at `url`. */
export async function watermarkFile(url: string, { directory, transfer, signal }: Params): Promise<string> {
  const path = join(directory, `${randomUUID()}.mark`);
  await transfer.download({ url, label: 'watermark', maxBytes: maxWatermarkBytes }, path, signal);
  return path;
}
