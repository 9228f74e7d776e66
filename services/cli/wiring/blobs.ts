import { randomBytes } from 'node:crypto';
import type { RequestHandler } from 'express';
import type { BlobStore } from '../../../shared/blob-store.js';
import type { Store } from '../../../shared/store/store.js';
import type { OutboundPolicy } from '../../../shared/transfer/types.js';
import { createAzureBlobs, createDiskBlobs } from '../../blobs/index.js';
import { blobDirectory, type Config } from '../config.js';
import type { Lifetime } from './lifetime.js';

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

const setting = 'blob-store:';
const topic = 'blob-stores';
const announceEveryMs = 60_000;

/**
 * Lets a cluster's runners reach the blob store of each coordinator, with no setting of their own. A coordinator's
 * store stays allowed for as long as the URLs that it signed may last.
 */
export async function shareBlobStores(
  config: Config,
  store: Store,
  policy: OutboundPolicy,
  lifetime: Lifetime,
): Promise<void> {
  const own = policy.allowPrefixes;

  async function announce(): Promise<void> {
    const until = Date.now() + config.blobRetention * 1000 + announceEveryMs;
    for (const prefix of own) await store.settings.set(setting + prefix, String(until));
    store.notifier.notify(topic);
  }

  async function learn(): Promise<void> {
    const announced = await store.settings.startingWith(setting);
    const current = announced.filter(({ value }) => Number(value) > Date.now());
    policy.allowPrefixes = [...new Set([...own, ...current.map(({ name }) => name.slice(setting.length))])];
    for (const { name } of announced.filter((it) => !current.includes(it))) await store.settings.remove(name);
  }

  lifetime.onClose(store.notifier.subscribe(topic, () => void learn().catch(() => undefined)));
  if (config.role !== 'runner') {
    await announce();
    lifetime.chore('announcing the blob store', announceEveryMs, announce);
  }
  await learn();
}
