import { Readable } from 'node:stream';
import type { ContainerClient } from '@azure/storage-blob';
import { defaultLimits } from '../../../shared/protocol/limits.js';
import { BlobNotFoundError, type BlobStore, BlobTooLargeError } from '../../../shared/store/blob-store.js';
import { chunksOf } from '../chunks.js';
import { createKeyedMutex, temporaryPrefix, validateKey } from '../keys.js';
import { partTarget } from '../parts.js';
import { QuotaTracker, type Usage } from '../quota.js';
import { safeContentHeaders, sanitizeContentType } from '../content-type.js';
import { ignoreMissing, openAccount, statusOf } from './account.js';
import { blockIdOf, createCommit, infoOf, removeStaged, stagingPrefix } from './staging.js';

export interface AzureBlobOptions {
  /** With an account key, which signs the URLs. */
  connectionString: string;
  /** The container is created if it does not exist. */
  container: string;
  /** The size limit for `write` and `commit`. A PUT of a whole blob goes straight to Azure, with Azure's limit. */
  maxBytes?: number;
  /** Uploads go straight to Azure, so a client that was past this at the last sweep gets no new upload URLs. */
  quota?: Usage;
}

/** Removes the temporary and staging blobs that were written before that time, and lists the rest. */
async function* sweep(container: ContainerClient, before: Date, abortSignal: AbortSignal) {
  for (const prefix of [temporaryPrefix, stagingPrefix]) {
    const staging = prefix === stagingPrefix;
    const listing = container.listBlobsFlat({ prefix, includeUncommitedBlobs: staging, abortSignal });
    for await (const { name, properties } of listing) {
      // A blob of uncommitted blocks alone may list no time. Azure drops such blocks by itself after a week.
      const written = (properties.lastModified as Date | undefined) ?? properties.createdOn;
      if (!written || written >= before) {
        yield { id: name, key: staging ? name.slice(prefix.length) : name, size: properties.contentLength ?? 0 };
        continue;
      }
      const blob = container.getBlockBlobClient(name);
      await (staging ? removeStaged(blob, abortSignal) : blob.deleteIfExists({ abortSignal }));
    }
  }
}

/** The store on Azure Blob Storage. */
export async function createAzureBlobs(options: AzureBlobOptions): Promise<{ store: BlobStore }> {
  const { container, sign } = await openAccount(options.connectionString, options.container);
  const { maxBytes = defaultLimits.sourceBytes } = options;
  const blobOf = (key: string) => container.getBlockBlobClient(validateKey(key));
  const commit = createCommit(container, maxBytes);
  const withLock = createKeyedMutex();
  const tracker = new QuotaTracker(options.quota);

  function writableKey(key: string): string {
    const refusal = tracker.refusalOf(key, { bytes: 1, count: 1 });
    if (refusal) throw refusal;
    return validateKey(key);
  }

  const store: BlobStore = {
    urlPrefix: `${container.url}/`,
    getUrl(key, { expiresInSeconds, fileName, contentType }) {
      // The stored type is not known here, so without a stated one the blob is a download.
      const { type, disposition } = safeContentHeaders(contentType, fileName);
      const overrides = { contentType: contentType ? type : undefined, contentDisposition: disposition };
      return sign(validateKey(key), 'r', expiresInSeconds, overrides);
    },
    putUrl: (key, { expiresInSeconds }) => sign(writableKey(key), 'cw', expiresInSeconds),
    partUrls(key, { expiresInSeconds, size }) {
      const url = sign(stagingPrefix + writableKey(key), 'w', expiresInSeconds);
      return partTarget(size, maxBytes, (part) => `${url}&comp=block&blockid=${encodeURIComponent(blockIdOf(part))}`);
    },
    commit: (key, signal, options) => withLock(key, () => commit(validateKey(key), signal, options)),
    stat: async (key, signal) => infoOf(blobOf(key), signal),

    async read(key, abortSignal, range) {
      const count = range && range.end - range.start + 1;
      const reading = blobOf(key).download(range?.start, count, { abortSignal, maxRetryRequests: 5 });
      const answer = await ignoreMissing(reading).catch((error: unknown) => {
        // A range past the end holds no bytes.
        if (statusOf(error) === 416) return { readableStreamBody: Readable.from([]) };
        throw error;
      });
      if (!(answer?.readableStreamBody instanceof Readable)) throw new BlobNotFoundError(key);
      return answer.readableStreamBody;
    },

    async write(key, content, statedType, abortSignal) {
      const blob = blobOf(key);
      const contentType = sanitizeContentType(statedType);
      const settings = { blobHTTPHeaders: { blobContentType: contentType }, abortSignal };
      let size = 0;
      const counted = (chunk: Buffer) => {
        size += chunk.length;
        if (size > maxBytes) throw new BlobTooLargeError(maxBytes);
        return chunk;
      };
      if (Buffer.isBuffer(content)) await blob.uploadData(counted(content), settings);
      else
        await blob.uploadStream(
          Readable.from(chunksOf(content, abortSignal)).map(counted),
          undefined,
          undefined,
          settings,
        );
      return { size, contentType };
    },

    delete: (key, abortSignal) =>
      withLock(key, async () => {
        await blobOf(key).deleteIfExists({ abortSignal });
        await removeStaged(container.getBlockBlobClient(stagingPrefix + key), abortSignal);
      }),
    expire: (before, signal) => tracker.recount(sweep(container, before, signal)),
  };
  return { store };
}
