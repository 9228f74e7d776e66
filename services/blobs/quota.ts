// The quota of each client's temporary blobs. The store itself is the record, so usage is counted from it and kept in memory.
import { BlobQuotaError } from '../../shared/store/blob-store.js';
import { temporaryPrefix } from './keys.js';

export interface Usage {
  bytes: number;
  /** Blobs and unjoined parts. Each takes a file, however small it is. */
  count: number;
}

export interface StoredBlob {
  key: string;
  size: number;
}

/** A temporary blob's key is `tmp/<client>/<id>`. Other blobs have no owner, and no quota here. */
export const ownerOf = (key: string): string | undefined =>
  key.startsWith(temporaryPrefix) ? key.split('/')[1] : undefined;

/** Usage by owner. */
class Totals extends Map<string | undefined, Usage> {
  of(key: string): Usage {
    return this.get(ownerOf(key)) ?? { bytes: 0, count: 0 };
  }

  add(key: string, bytes: number, count: number): void {
    if (ownerOf(key) === undefined) return;
    const before = this.of(key);
    this.set(ownerOf(key), { bytes: Math.max(0, before.bytes + bytes), count: Math.max(0, before.count + count) });
  }
}

export class QuotaTracker {
  #stored = new Totals();
  /** What the uploads under way have claimed. */
  readonly #reserved = new Totals();
  /** The files that this process has changed since a recount began. */
  #changed?: Map<string, StoredBlob | undefined>;
  /** Whether the totals are worth checking against the store: before the first count, and after a refusal. */
  needsRecount = true;

  constructor(private readonly quota: Usage = { bytes: Infinity, count: Infinity }) {}

  /** The refusal, if the key's owner has no room for that much more. */
  refusalOf(key: string, more: Usage): BlobQuotaError | undefined {
    if (ownerOf(key) === undefined) return undefined;
    const [stored, reserved] = [this.#stored.of(key), this.#reserved.of(key)];
    const exceeded = (['bytes', 'count'] as const).find((it) => stored[it] + reserved[it] + more[it] > this.quota[it]);
    this.needsRecount ||= exceeded !== undefined;
    return exceeded && new BlobQuotaError(exceeded, this.quota[exceeded]);
  }

  /** Negative amounts give a reservation back. */
  reserve(key: string, { bytes, count }: Usage): void {
    this.#reserved.add(key, bytes, count);
  }

  /** Records that the file `id` was made, replaced or removed. */
  record(id: string, before: StoredBlob | undefined, after: StoredBlob | undefined): void {
    if (before) this.#stored.add(before.key, -before.size, -1);
    if (after) this.#stored.add(after.key, after.size, 1);
    this.#changed?.set(id, after);
  }

  /**
   * Replaces the totals with those of a listing, which may take minutes. A file that is replaced or removed after it was
   * listed still counts until the next recount, so an error is never in the client's favour.
   */
  async recount(listing: AsyncIterable<StoredBlob & { id: string }>): Promise<void> {
    const totals = new Totals();
    const changed = (this.#changed = new Map<string, StoredBlob | undefined>());
    try {
      for await (const { id, key, size } of listing) if (!changed.has(id)) totals.add(key, size, 1);
      for (const blob of changed.values()) if (blob) totals.add(blob.key, blob.size, 1);
      this.#stored = totals;
      this.needsRecount = false;
    } finally {
      this.#changed = undefined;
    }
  }
}
