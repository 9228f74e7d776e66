import { createHash, randomUUID } from 'node:crypto';
import { Router, type Response } from 'express';
import { BlobTooLargeError, IncompleteUploadError, type BlobStore } from '../../shared/store/blob-store.js';
import type { Authenticate, Caller } from '../../shared/http/caller.js';
import { HttpError, parseOrRefuse } from '../../shared/http/errors.js';
import { blobsRequestSchema, commitRequestSchema } from '../../shared/protocol/blobs.js';
import type { BlobsResponse, BlobUrls, CommitResponse } from '../../shared/protocol/blobs.js';
import { Scope } from '../../shared/protocol/scopes.js';
import { temporaryPrefix } from './keys.js';

export interface BlobUrlOptions {
  store: BlobStore;
  authenticate: Authenticate;
  /** The longest life of a URL. Temporary blobs must be kept at least this long. */
  maxSeconds: number;
}

const usualSeconds = 24 * 3600;
const mostPartUrls = 10_000;
const idPattern = /^[\da-f]{32}$/;

/** The client is part of the key, so that an id means nothing to any other client. */
function keyOf({ clientId }: Caller, id: string): string {
  return `${temporaryPrefix}${createHash('sha256').update(clientId).digest('hex').slice(0, 16)}/${id}`;
}

const requestIdOf = (response: Response): string => String(response.locals.requestId);

function asRefusal(error: unknown): unknown {
  if (error instanceof BlobTooLargeError) return new HttpError(413, error.message);
  return error instanceof IncompleteUploadError ? new HttpError(409, error.message) : error;
}

function issueUrls({ store, maxSeconds }: BlobUrlOptions, caller: Caller, body: unknown): BlobUrls[] {
  const { blobs, expiresIn } = parseOrRefuse(blobsRequestSchema, body);
  const expiresInSeconds = expiresIn ?? Math.min(usualSeconds, maxSeconds);
  if (expiresInSeconds > maxSeconds) throw new HttpError(400, `expiresIn: expected at most ${maxSeconds} seconds`);
  const expiresAt = new Date(Date.now() + expiresInSeconds * 1000).toISOString();

  let partUrls = 0;
  return blobs.map(({ name, size }) => {
    const id = randomUUID().replaceAll('-', '');
    const key = keyOf(caller, id);
    const parts = typeof size === 'number' ? store.partUrls(key, { expiresInSeconds, size }) : undefined;
    partUrls += parts?.urls.length ?? 0;
    if (partUrls > mostPartUrls)
      throw new HttpError(400, `blobs: their sizes need more than ${mostPartUrls} part URLs; ask for fewer at a time`);
    const getUrl = store.getUrl(key, { expiresInSeconds, fileName: name ?? undefined });
    return { id, getUrl, putUrl: store.putUrl(key, { expiresInSeconds }), parts, expiresAt };
  });
}

/** `POST /blobs` and `POST /blobs/:id/commit`. Asking for URLs stores nothing. */
export function blobUrlRoutes(options: BlobUrlOptions): Router {
  const { store, authenticate } = options;
  const routes = Router();

  routes.post('/blobs', async (request, response) => {
    const caller = await authenticate(request, { scope: Scope.compute });
    try {
      const blobs = issueUrls(options, caller, request.body ?? {});
      response.set('Cache-Control', 'no-store');
      response.json({ ok: true, requestId: requestIdOf(response), blobs } satisfies BlobsResponse);
    } catch (error) {
      throw asRefusal(error);
    }
  });

  routes.post('/blobs/:id/commit', async (request, response) => {
    const caller = await authenticate(request, { scope: Scope.compute });
    const { id } = request.params;
    const { size, contentType } = parseOrRefuse(commitRequestSchema, request.body ?? {});
    const options = { size: size ?? undefined, contentType: contentType ?? undefined };
    // A join outlives a caller that gave up waiting, so that its next try finds the blob.
    const signal = AbortSignal.timeout(3600_000);
    const facts = idPattern.test(id)
      ? await store.commit(keyOf(caller, id), signal, options).catch((error: unknown) => {
          throw asRefusal(error);
        })
      : undefined;
    if (!facts) throw new HttpError(404, 'Nothing was uploaded to this blob, or it has expired');
    response.json({ ok: true, requestId: requestIdOf(response), id, size: facts.size } satisfies CommitResponse);
  });

  return routes;
}
