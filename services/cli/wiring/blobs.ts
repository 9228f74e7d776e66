import { randomBytes } from 'node:crypto';
import type { RequestHandler } from 'express';
import type { BlobStore } from '../../../shared/store/blob-store.js';
import type { Store } from '../../../shared/store/store.js';
import { createAzureBlobs, createDiskBlobs } from '../../blobs/index.js';
import { blobDirectory, type Config } from '../config.js';

export async function openBlobs(
  config: Config,
  store: Store,
  publicUrl: string,
): Promise<{ store: BlobStore; routes?: RequestHandler }> {
  const { azureConnectionString: connectionString, azureContainer: container, maxSourceSize: maxBytes } = config;
  if (connectionString) return createAzureBlobs({ connectionString, container, maxBytes });
  const secret = await store.settings.ensure('key:blobs', () => randomBytes(32).toString('base64'));
  return createDiskBlobs({ directory: blobDirectory(config), publicUrl, secret, maxBytes });
}
