import { Readable } from 'node:stream';
import type { BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import { BlobNotFoundError, BlobTooLargeError, type BlobStore } from '../../../shared/blob-store.js';
import { defaultLimits } from '../../../shared/protocol/limits.js';
import { chunksOf } from '../chunks.js';
import { checkedKey, temporaryPrefix } from '../keys.js';
import { partTarget } from '../parts.js';
import { cleanType, presentationOf } from '../presentation.js';
import { statusOf, unlessAbsent } from './absent.js';
import { blockIdOf, createCommit, factsOf, removeStaged, stagingPrefix } from './staging.js';

export interface AzureBlobOptions {
  /** With an account key, which signs the URLs. */
  connectionString: string;
  /** Made if it is absent. */
  container: string;
  /** The largest blob that is written or joined here. Azure itself decides for a whole-blob PUT. */
  maxBytes?: number;
}

type Sdk = typeof import('@azure/storage-blob');

const connectMs = 30_000;

async function connect(sdk: Sdk, { connectionString, container: name }: AzureBlobOptions) {
  const retryOptions = { maxTries: 5, retryDelayInMs: 500, maxRetryDelayInMs: 8000 };
  let container: ContainerClient;
  try {
    container = new sdk.ContainerClient(connectionString.trim(), name, { retryOptions });
  } catch {
    // The SDK's own error may quote the string, and with it the key.
    throw new Error('The Azure connection string is not valid; it needs AccountName, AccountKey and an endpoint');
  }
  const { credential } = container;
  if (!(credential instanceof sdk.StorageSharedKeyCredential)) {
    throw new Error('The Azure connection string has no AccountKey, which is needed to sign URLs');
  }
  await container.createIfNotExists({ abortSignal: AbortSignal.timeout(connectMs) }).catch((error: unknown) => {
    const cause = error instanceof Error ? (error.message.split('\n')[0] ?? '') : String(error);
    throw new Error(`Could not open the Azure container ${container.url}: ${cause}`);
  });
  return { container, credential };
}

async function upload(
  blob: BlockBlobClient,
  chunks: AsyncIterable<Buffer> | Buffer[],
  maxBytes: number,
  options: { blobHTTPHeaders: { blobContentType: string }; abortSignal: AbortSignal },
): Promise<number> {
  let size = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > maxBytes) throw new BlobTooLargeError(maxBytes);
      yield chunk;
    }
  }
  await blob.uploadStream(Readable.from(counted(), { objectMode: false }), undefined, undefined, options);
  return size;
}

async function expire(container: ContainerClient, before: Date, abortSignal: AbortSignal): Promise<void> {
  for (const prefix of [temporaryPrefix, stagingPrefix]) {
    const staging = prefix === stagingPrefix;
    for await (const { name, properties } of container.listBlobsFlat({
      prefix,
      includeUncommitedBlobs: staging,
      abortSignal,
    })) {
      // A blob of uncommitted blocks alone may list no time. Azure drops such blocks by itself after a week.
      const written = (properties.lastModified as Date | undefined) ?? properties.createdOn;
      if (!written || written >= before) continue;
      const blob = container.getBlockBlobClient(name);
      await (staging ? removeStaged(blob, abortSignal) : blob.deleteIfExists({ abortSignal }));
    }
  }
}

/** The store on Azure Blob Storage. Its SDK is loaded only here. */
export async function createAzureBlobs(options: AzureBlobOptions): Promise<{ store: BlobStore }> {
  const sdk = await import('@azure/storage-blob');
  const { container, credential } = await connect(sdk, options);
  const { maxBytes = defaultLimits.sourceBytes } = options;
  const urlPrefix = `${container.url}/`;
  const blobOf = (key: string) => container.getBlockBlobClient(checkedKey(key));
  const commit = createCommit(container, maxBytes);

  function signed(
    blobName: string,
    permissions: string,
    seconds: number,
    headers: { contentType?: string; contentDisposition?: string } = {},
  ): string {
    const expiresOn = new Date(Math.ceil(Date.now() / 1000 + seconds) * 1000);
    const terms = { containerName: container.containerName, blobName, expiresOn, ...headers };
    const query = sdk.generateBlobSASQueryParameters(
      { ...terms, permissions: sdk.BlobSASPermissions.parse(permissions) },
      credential,
    );
    return `${urlPrefix}${blobName}?${query.toString()}`;
  }

  const store: BlobStore = {
    urlPrefix,
    getUrl(key, { expiresInSeconds, fileName, contentType }) {
      // The stored type is not known here, so without a stated one the blob is a download.
      const { type, disposition } = presentationOf(contentType, fileName);
      return signed(checkedKey(key), 'r', expiresInSeconds, {
        contentType: contentType && type,
        contentDisposition: disposition,
      });
    },
    putUrl: (key, { expiresInSeconds }) => signed(checkedKey(key), 'cw', expiresInSeconds),
    partUrls(key, { expiresInSeconds, size }) {
      const url = signed(stagingPrefix + checkedKey(key), 'w', expiresInSeconds);
      return partTarget(size, maxBytes, (part) => `${url}&comp=block&blockid=${encodeURIComponent(blockIdOf(part))}`);
    },
    commit: async (key, signal, joining) => commit(checkedKey(key), signal, joining),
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
      const contentType = cleanType(statedType);
      const settings = { blobHTTPHeaders: { blobContentType: contentType }, abortSignal };
      if (!Buffer.isBuffer(content))
        return { size: await upload(blobOf(key), chunksOf(content, abortSignal), maxBytes, settings), contentType };
      if (content.length > maxBytes) throw new BlobTooLargeError(maxBytes);
      await blobOf(key).uploadData(content, settings);
      return { size: content.length, contentType };
    },

    async delete(key, abortSignal) {
      await blobOf(key).deleteIfExists({ abortSignal });
      await removeStaged(container.getBlockBlobClient(stagingPrefix + key), abortSignal);
    },
    expire: (before, signal) => expire(container, before, signal),
  };
  return { store };
}
