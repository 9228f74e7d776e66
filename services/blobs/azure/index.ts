import { Readable } from 'node:stream';
import type { ContainerClient } from '@azure/storage-blob';
import { BlobNotFoundError, BlobTooLargeError, type BlobStore } from '../../../shared/store/blob-store.js';
import { defaultLimits } from '../../../shared/protocol/limits.js';
import { chunksOf } from '../chunks.js';
import { createTurns } from '../in-turn.js';
import { checkedKey, temporaryPrefix } from '../keys.js';
import { partTarget } from '../parts.js';
import { cleanType, presentationOf } from '../presentation.js';
import { statusOf, unlessAbsent } from './absent.js';
import { openAccount } from './account.js';
import { blockIdOf, createCommit, factsOf, removeStaged, stagingPrefix } from './staging.js';

export interface AzureBlobOptions {
  /** With an account key, which signs the URLs. */
  connectionString: string;
  /** Made if it is absent. */
  container: string;
  /** The largest blob that is written or joined here. Azure itself decides for a whole-blob PUT. */
  maxBytes?: number;
}

async function expire(container: ContainerClient, before: Date, abortSignal: AbortSignal): Promise<void> {
  for (const prefix of [temporaryPrefix, stagingPrefix]) {
    const staging = prefix === stagingPrefix;
    const listing = container.listBlobsFlat({ prefix, includeUncommitedBlobs: staging, abortSignal });
    for await (const { name, properties } of listing) {
      // A blob of uncommitted blocks alone may list no time. Azure drops such blocks by itself after a week.
      const written = (properties.lastModified as Date | undefined) ?? properties.createdOn;
      if (!written || written >= before) continue;
      const blob = container.getBlockBlobClient(name);
      await (staging ? removeStaged(blob, abortSignal) : blob.deleteIfExists({ abortSignal }));
    }
  }
}

/** The store on Azure Blob Storage. */
export async function createAzureBlobs(options: AzureBlobOptions): Promise<{ store: BlobStore }> {
  const { container, sign } = await openAccount(options.connectionString, options.container);
  const { maxBytes = defaultLimits.sourceBytes } = options;
  const blobOf = (key: string) => container.getBlockBlobClient(checkedKey(key));
  const commit = createCommit(container, maxBytes);
  const inTurn = createTurns();

  const store: BlobStore = {
    urlPrefix: `${container.url}/`,
    getUrl(key, { expiresInSeconds, fileName, contentType }) {
      // The stored type is not known here, so without a stated one the blob is a download.
      const { type, disposition } = presentationOf(contentType, fileName);
      const overrides = { contentType: contentType ? type : undefined, contentDisposition: disposition };
      return sign(checkedKey(key), 'r', expiresInSeconds, overrides);
    },
    putUrl: (key, { expiresInSeconds }) => sign(checkedKey(key), 'cw', expiresInSeconds),
    partUrls(key, { expiresInSeconds, size }) {
      const url = sign(stagingPrefix + checkedKey(key), 'w', expiresInSeconds);
      return partTarget(size, maxBytes, (part) => `${url}&comp=block&blockid=${encodeURIComponent(blockIdOf(part))}`);
    },
    commit: (key, signal, options) => inTurn(key, () => commit(checkedKey(key), signal, options)),
    stat: async (key, signal) => factsOf(blobOf(key), signal),

    async read(key, abortSignal, range) {
      const count = range && range.end - range.start + 1;
      const reading = blobOf(key).download(range?.start, count, { abortSignal, maxRetryRequests: 5 });
      const answer = await unlessAbsent(reading).catch((error: unknown) => {
        // A range past the end holds no bytes.
        if (statusOf(error) === 416) return { readableStreamBody: Readable.from([]) };
        throw error;
      });
      if (!(answer?.readableStreamBody instanceof Readable)) throw new BlobNotFoundError(key);
      return answer.readableStreamBody;
    },

    async write(key, content, statedType, abortSignal) {
      const blob = blobOf(key);
      const contentType = cleanType(statedType);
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
      inTurn(key, async () => {
        await blobOf(key).deleteIfExists({ abortSignal });
        await removeStaged(container.getBlockBlobClient(stagingPrefix + key), abortSignal);
      }),
    expire: (before, signal) => expire(container, before, signal),
  };
  return { store };
}
