// Every change to the store's files passes through here, so that the quota's totals follow the disk.
import { rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createKeyedMutex } from '../keys.js';
import { ownerOf, QuotaTracker, type StoredBlob, type Usage } from '../quota.js';
import { openBlobFile } from './blob-file.js';
import { type Layout, temporaryFiles } from './layout.js';

/** After a start, uploads wait this long for the first count. One client's many files must not hold up the others. */
const maxFirstCountWaitMs = 500;

/** A file that cannot be read has no known owner, and counts for nobody. */
async function blobAt(path: string): Promise<StoredBlob | undefined> {
  const file = await openBlobFile(path).catch(() => undefined);
  await file?.close();
  return file && { key: file.key, size: file.size };
}

/** One file that is being written. */
export interface Upload {
  /** Reserves room for that many bytes in all. Rejects with `BlobQuotaError`. */
  growTo(size: number): Promise<void>;
  /** Runs `move`, which puts the finished file in its place, and records the change. */
  publish(size: number, move: () => Promise<void>): Promise<void>;
  release(): void;
}

export function createDiskUsage(layout: Layout, quota: Usage | undefined, isShared: boolean) {
  const tracker = new QuotaTracker(quota);
  // Two changes to one file would otherwise both subtract its old size.
  const withLock = createKeyedMutex();
  const firstCount = new AbortController();
  const counted = quota && sleep(maxFirstCountWaitMs, undefined, { signal: firstCount.signal }).catch(() => undefined);

  async function* listing(signal: AbortSignal) {
    for await (const path of temporaryFiles(layout, signal)) {
      const blob = await blobAt(path);
      if (blob) yield { ...blob, id: path };
    }
  }

  /** Joining parts takes no new room in the end, so a commit is recorded but never refused. */
  function beginUpload(key: string, path: string, kind: 'upload' | 'commit'): Upload {
    let reserved: Usage = { bytes: 0, count: 0 };
    let replaced: Promise<StoredBlob | undefined> | undefined;
    const refusalOf = (size: number, old?: StoredBlob) =>
      tracker.refusalOf(key, {
        bytes: size - reserved.bytes - (old?.size ?? 0),
        count: 1 - reserved.count - (old ? 1 : 0),
      });
    function reserve(usage: Usage): void {
      tracker.reserve(key, { bytes: usage.bytes - reserved.bytes, count: usage.count - reserved.count });
      reserved = usage;
    }
    const release = () => reserve({ bytes: 0, count: 0 });

    return {
      release,
      async growTo(size) {
        if (kind === 'commit' || ownerOf(key) === undefined || (reserved.count && size <= reserved.bytes)) return;
        await counted;
        // A full client may still replace a blob, as a job that runs twice does.
        const refusal = refusalOf(size) && refusalOf(size, await (replaced ??= blobAt(path)));
        if (refusal) throw refusal;
        reserve({ bytes: size, count: 1 });
      },
      async publish(size, move) {
        if (ownerOf(key) === undefined) return move();
        await withLock(path, async () => {
          const old = await blobAt(path);
          // The blob that this upload was to replace may have shrunk or gone since.
          const refusal = replaced && (await replaced)?.size !== old?.size && refusalOf(size, old);
          if (refusal) throw refusal;
          await move();
          release();
          tracker.record(path, old, old && kind === 'commit' ? old : { key, size });
        });
      },
    };
  }

  return {
    beginUpload,

    remove: (path: string): Promise<void> =>
      withLock(path, async () => {
        const old = await blobAt(path);
        await rm(path, { recursive: true, force: true, maxRetries: 3 });
        tracker.record(path, old, undefined);
      }),

    /** Reads every temporary file's header, unless the totals are known to be right. */
    async recount(signal: AbortSignal): Promise<void> {
      if (quota && (isShared || tracker.needsRecount)) await tracker.recount(listing(signal));
      firstCount.abort();
    },
  };
}

export type DiskUsage = ReturnType<typeof createDiskUsage>;
