import type { Readable } from 'node:stream';
import type { MultipartTarget } from './protocol/request.js';

export interface BlobFacts {
  size: number;
  contentType?: string;
}

export interface Signing {
  expiresInSeconds: number;
}

/**
 * Pre-signed storage. A key is a path of letters, digits, `-`, `_` and `.`. Blobs under `tmp/` expire by themselves;
 * any other stays until it is deleted.
 */
export interface BlobStore {
  /** What every URL of this store starts with. */
  readonly urlPrefix: string;
  getUrl(key: string, signing: Signing & { fileName?: string; contentType?: string }): string;
  putUrl(key: string, signing: Signing): string;
  /** Part URLs for up to `size` bytes. Parts may come in any order, or twice, and trailing URLs may go unused. */
  partUrls(key: string, signing: Signing & { size: number }): Required<MultipartTarget>;
  /** Joins the parts that arrived. Repeatable. Undefined when there are neither parts nor a blob. */
  commit(key: string, signal: AbortSignal): Promise<BlobFacts | undefined>;
  stat(key: string, signal: AbortSignal): Promise<BlobFacts | undefined>;
  read(key: string, signal: AbortSignal, range?: { start: number; end: number }): Promise<Readable>;
  write(key: string, content: Readable | Buffer, contentType: string, signal: AbortSignal): Promise<BlobFacts>;
  /** Removes the blob and any parts of it. A missing blob is no error. */
  delete(key: string, signal: AbortSignal): Promise<void>;
  /** Removes the temporary blobs and the unjoined parts that were written before that time. */
  expire(before: Date, signal: AbortSignal): Promise<void>;
}
