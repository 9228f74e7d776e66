import type { Readable } from 'node:stream';
import type { MultipartTarget } from '../protocol/request.js';

export interface BlobFacts {
  size: number;
  contentType?: string;
}

export interface Signing {
  expiresInSeconds: number;
}

export interface Joining {
  /** What the parts must add up to. */
  size?: number;
  contentType?: string;
}

/** The parts that arrived do not make the blob. They are kept, so the upload can be finished and committed again. */
export class IncompleteUploadError extends Error {
  override name = 'IncompleteUploadError';
}

export class BlobTooLargeError extends Error {
  override name = 'BlobTooLargeError';

  constructor(maxBytes: number) {
    super(`The content is larger than the size limit of ${maxBytes} bytes`);
  }
}

export class BlobNotFoundError extends Error {
  override name = 'BlobNotFoundError';

  constructor(key: string) {
    super(`There is no blob ${key}`);
  }
}

/**
 * Pre-signed storage. A key is a path of letters, digits, `-`, `_` and `.`. Blobs under `tmp/` expire by themselves;
 * any other stays until it is deleted.
 */
export interface BlobStore {
  /** What every URL of this store starts with. */
  readonly urlPrefix: string;
  getUrl(key: string, signing: Signing & { fileName?: string; contentType?: string }): string;
  /** Each PUT replaces the blob, until the URL expires. Where that must not be, hand out `partUrls`. */
  putUrl(key: string, signing: Signing): string;
  /**
   * Part URLs for up to `size` bytes. Parts may come in any order, or twice, and trailing URLs may go unused.
   * Throws `BlobTooLargeError` past the store's limit.
   */
  partUrls(key: string, signing: Signing & { size: number }): Required<MultipartTarget>;
  /**
   * Joins the parts that arrived. A blob that exists is never changed, so this is repeatable, and a part URL cannot
   * alter a finished upload. Undefined when there are neither parts nor a blob. Rejects with `IncompleteUploadError`.
   */
  commit(key: string, signal: AbortSignal, joining?: Joining): Promise<BlobFacts | undefined>;
  stat(key: string, signal: AbortSignal): Promise<BlobFacts | undefined>;
  /** `end` is the last byte to read. Rejects with `BlobNotFoundError`. */
  read(key: string, signal: AbortSignal, range?: { start: number; end: number }): Promise<Readable>;
  write(key: string, content: Readable | Buffer, contentType: string, signal: AbortSignal): Promise<BlobFacts>;
  /** Removes the blob and any parts of it. A missing blob is no error. */
  delete(key: string, signal: AbortSignal): Promise<void>;
  /** Removes the temporary blobs and the unjoined parts that were written before that time. */
  expire(before: Date, signal: AbortSignal): Promise<void>;
}
