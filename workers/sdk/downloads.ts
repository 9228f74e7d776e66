import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { ClientError, GenericError } from '../../shared/protocol/errors.js';
import { downloadWatermark } from '../../shared/transfer/job-downloads.js';
import { activationOf } from './activate.js';
import type { Params } from './types.js';

/** The file into which the runner has downloaded a URL of the instructions. Throws what its download threw. */
export function downloadedFile(url: string, params: Params): string {
  const download = activationOf(params).task.downloads?.[url];
  if (!download) throw new GenericError('The runner has not downloaded a file that the instructions name');
  if ('path' in download) return download.path;
  throw new ClientError(download.errorMessage, 'DownloadError', download.errorReason);
}

/** A custom worker may name a watermark of its own, or run on a remote host, and then fetches it itself. */
export async function watermarkFile(url: string, params: Params): Promise<string> {
  const { builtIn, task } = activationOf(params);
  if (builtIn || task.downloads?.[url]) return downloadedFile(url, params);
  const path = join(params.directory, `${randomUUID()}.mark`);
  await downloadWatermark(params.transfer, url, path, params.signal);
  return path;
}
