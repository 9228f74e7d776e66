import { SourceUnsupportedError } from '../../shared/protocol/errors.js';
import type { SourceRequest } from '../../shared/protocol/request.js';
import type { TaskSource } from '../../shared/protocol/task.js';
import type { Services } from './context.js';

export async function downloadSource(
  source: SourceRequest,
  path: string,
  { transfer, limits }: Services,
  signal: AbortSignal,
): Promise<NonNullable<TaskSource['file']>> {
  const statedSize = Number(source.size ?? 0);
  if (statedSize > limits.sourceBytes) {
    throw new SourceUnsupportedError(
      `The source is stated to have ${statedSize} bytes, more than the limit of ${limits.sourceBytes}`,
    );
  }
  const from = { url: source.url, headers: source.headers ?? undefined, label: 'source', maxBytes: limits.sourceBytes };
  const { contentType, fileName } = await transfer.download(from, path, signal);
  return { path, contentType, fileName };
}
