import { addAbortSignal } from 'node:stream';
import type { RequestHandler } from 'express';
import { BlobNotFoundError, type BlobStore } from '../../../shared/store/blob-store.js';
import { chunksOf } from '../chunks.js';
import { createTurns } from '../in-turn.js';
import { partTarget } from '../parts.js';
import { streamOf } from './blob-file.js';
import { expire } from './expire.js';
import { createFiles } from './files.js';
import { createGrants } from './grants.js';
import { layoutOf } from './layout.js';
import { diskRoutes, routePrefix } from './routes.js';

export interface DiskBlobOptions {
  /** Made when it is first needed. */
  directory: string;
  /** Where clients and runners reach the service. */
  publicUrl: string;
  /** Signs the URLs. */
  secret: string | Buffer;
  /** The largest blob. */
  maxBytes: number;
}

/** The built-in store. Mount `routes` at the root, before any body parser. */
export function createDiskBlobs(options: DiskBlobOptions): { store: BlobStore; routes: RequestHandler } {
  const { directory, publicUrl, secret, maxBytes } = options;
  const urlPrefix = publicUrl.replace(/\/+$/, '') + routePrefix;
  const layout = layoutOf(directory);
  const files = createFiles(layout, maxBytes);
  const grants = createGrants(urlPrefix, secret);
  // A commit that is repeated waits for the first one, and so neither joins again nor answers before its flush.
  const inTurn = createTurns();

  const store: BlobStore = {
    urlPrefix,
    getUrl: (key, { expiresInSeconds, fileName, contentType }) =>
      grants.sign('GET', key, expiresInSeconds, { name: fileName, type: contentType }),
    putUrl: (key, { expiresInSeconds }) => grants.sign('PUT', key, expiresInSeconds),
    partUrls: (key, { expiresInSeconds, size }) =>
      partTarget(size, maxBytes, (part, max) =>
        grants.sign('PUT', key, expiresInSeconds, { part: String(part), max: String(max) }),
      ),
    commit: (key, signal, options) => inTurn(key, () => files.commit(key, signal, options)),
    stat: (key) => files.stat(key),
    async read(key, signal, range) {
      signal.throwIfAborted();
      const file = await files.open(key);
      if (!file) throw new BlobNotFoundError(key);
      return addAbortSignal(signal, streamOf(file, range?.start, range?.end));
    },
    write: (key, content, contentType, signal) =>
      files.write(key, { chunks: chunksOf(content, signal), contentType, maxBytes, signal }),
    delete: (key) => inTurn(key, () => files.delete(key)),
    expire: (before, signal) => expire(layout, before, signal),
  };
  return { store, routes: diskRoutes(files, grants, maxBytes) };
}
