// Every download that a task needs is made before the task takes a worker process, so slow storage holds none.
import { forEachConcurrently } from '../../shared/abortable.js';
import type { OpenRenditions, Worker } from '../../shared/processes/worker.js';
import { failureOf, GenericError, isDiskFull } from '../../shared/protocol/errors.js';
import type { SourceRequest } from '../../shared/protocol/request.js';
import type { Task, TaskRendition, TaskSource } from '../../shared/protocol/task.js';
import { isUrl } from '../../shared/protocol/values.js';
import { planZipEntries } from '../../shared/protocol/zip-entries.js';
import { TimeSlice } from '../../shared/time-slice.js';
import { isDataUrl } from '../../shared/transfer/data-url.js';
import { downloadSource, downloadWatermark } from '../../shared/transfer/job-downloads.js';
import type { Transfer } from '../../shared/transfer/types.js';

/** With several requests under way, many small files do not each wait for a round trip. */
const downloadsAtOnce = 4;

type Downloads = NonNullable<Task['downloads']>;

export interface DownloadOptions {
  transfer: Transfer;
  limits: Task['limits'];
  signal: AbortSignal;
  newFile: () => string;
  timed: <Result>(stage: 'download', work: () => Promise<Result>) => Promise<Result>;
}

/** The downloads of one job. Its tasks share the source. */
export function createDownloads(options: DownloadOptions) {
  const { transfer, limits, signal, newFile, timed } = options;
  let sourceFile: Promise<TaskSource['file']> | undefined;

  return {
    /** A zip that cannot be made is failed in `open`. Any other failure rejects. */
    async forTask(
      worker: Pick<Worker, 'name' | 'kind' | 'needsDownload'>,
      request: SourceRequest | undefined,
      renditions: TaskRendition[],
      open: OpenRenditions,
    ): Promise<Pick<Task, 'source' | 'downloads'>> {
      const file =
        request && worker.needsDownload
          ? await (sourceFile ??= timed('download', () =>
              downloadSource(transfer, request, newFile(), limits.sourceBytes, signal),
            ))
          : undefined;
      const downloads: Downloads = {};
      if (worker.name === 'archive') {
        const slice = new TimeSlice();
        for (const rendition of renditions)
          await addZipEntries(downloads, rendition, options, slice).catch((error: unknown) =>
            open.fail(error, [rendition]),
          );
      } else if (worker.name === 'image' || worker.kind === 'hosted') {
        await addWatermarks(downloads, renditions, options);
      }
      return { source: request && { request, file }, downloads };
    },
  };
}

/** A failure goes to the worker, which alone knows whether a rendition uses its watermark. */
async function addWatermarks(downloads: Downloads, renditions: TaskRendition[], options: DownloadOptions) {
  const urls = renditions.map(({ instructions }) => (Object(instructions.watermark) as { image?: unknown }).image);
  const distinct = new Set(
    urls.filter((url): url is string => typeof url === 'string' && (isDataUrl(url) || isUrl(url))),
  );
  await downloadAll([...distinct], options, async (url, path, signal) => {
    try {
      await downloadWatermark(options.transfer, url, path, signal);
      downloads[url] = { path };
    } catch (error) {
      if (signal.aborted || isDiskFull(error)) throw error;
      downloads[url] = failureOf(error);
    }
  });
}

async function addZipEntries(
  downloads: Downloads,
  { instructions }: TaskRendition,
  options: DownloadOptions,
  slice: TimeSlice,
) {
  const maxBytes = options.limits.sourceBytes;
  let total = 0;
  const entries = await planZipEntries(instructions, options.limits.zipEntries, slice);
  await downloadAll(entries, options, async (entry, path, signal) => {
    // A small `data:` URL is decoded and written without ever waiting.
    if (isDataUrl(entry.url)) await slice.pauseIfOver();
    const from = { url: entry.url, label: `zip entry ${entry.path}`, maxBytes };
    const { size } = await options.transfer.download(from, path, signal);
    total += size;
    if (total > maxBytes) throw new GenericError(`files: together they are larger than the limit of ${maxBytes} bytes`);
    downloads[entry.url] = { path };
  });
}

/** Gives each item a new file. */
async function downloadAll<Item>(
  items: Item[],
  { signal, newFile, timed }: DownloadOptions,
  download: (item: Item, path: string, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  if (!items.length) return;
  await timed('download', () =>
    forEachConcurrently(items, downloadsAtOnce, signal, (item, either) => download(item, newFile(), either)),
  );
}
