import type { ContainerClient } from '@azure/storage-blob';

/** Headers that Azure sends in place of the stored ones. */
interface Overrides {
  contentType?: string;
  contentDisposition?: string;
}

export interface Account {
  container: ContainerClient;
  /** A SAS URL for one blob, whose name must need no escaping. */
  sign: (blobName: string, permissions: string, seconds: number, overrides?: Overrides) => string;
}

const connectTimeoutMs = 30_000;
const retryOptions = { maxTries: 5, retryDelayInMs: 500, maxRetryDelayInMs: 8000 };

/** Opens the container, and creates it if needed. The SDK is imported here, so that only Azure users load it. */
export async function openAccount(connectionString: string, containerName: string): Promise<Account> {
  const sdk = await import('@azure/storage-blob');
  let container: ContainerClient;
  try {
    container = new sdk.ContainerClient(connectionString.trim(), containerName, { retryOptions });
  } catch {
    // The SDK's own error may quote the string, and with it the key.
    throw new Error('The Azure connection string is not valid; it needs AccountName, AccountKey and an endpoint');
  }
  const { credential } = container;
  if (!(credential instanceof sdk.StorageSharedKeyCredential)) {
    throw new Error('The Azure connection string has no AccountKey, which is needed to sign URLs');
  }
  await container.createIfNotExists({ abortSignal: AbortSignal.timeout(connectTimeoutMs) }).catch((error: unknown) => {
    const [cause = ''] = (error instanceof Error ? error.message : String(error)).split('\n');
    throw new Error(`Could not open the Azure container ${container.url}: ${cause}`);
  });

  return {
    container,
    sign(blobName, letters, seconds, overrides) {
      const expiresOn = new Date(Math.ceil(Date.now() / 1000 + seconds) * 1000);
      const permissions = sdk.BlobSASPermissions.parse(letters);
      const params = { containerName, blobName, permissions, expiresOn, ...overrides };
      return `${container.url}/${blobName}?${sdk.generateBlobSASQueryParameters(params, credential).toString()}`;
    },
  };
}

export const statusOf = (error: unknown): unknown => (Object(error) as { statusCode?: unknown }).statusCode;

/** The result of a call, or undefined when Azure answers that the blob is not there. */
export async function ignoreMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}
