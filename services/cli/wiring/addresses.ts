import PQueue from 'p-queue';
import type { Store } from '../../../shared/store/store.js';
import type { OutboundPolicy } from '../../../shared/protocol/task.js';
import type { Config } from '../config.js';
import type { Lifetime } from './lifetime.js';

/** Where the service and its blobs are. In a cluster, both change as coordinators come and go. */
export interface Addresses {
  publicUrl: string;
  outbound: OutboundPolicy;
}

const blobStoreSetting = 'blob-store:';
const topic = 'addresses';
const announceEveryMs = 60_000;

/**
 * Coordinators write their addresses to the database, and every process reads them, so that runners need no such
 * setting of their own. A coordinator's blob store stays allowed for as long as the URLs that it signed may last.
 */
export async function shareAddresses(
  config: Config,
  store: Store,
  addresses: Addresses,
  lifetime: Lifetime,
): Promise<void> {
  const coordinates = config.role !== 'runner';
  const own = addresses.outbound.allowPrefixes;

  async function announce(): Promise<void> {
    const until = Date.now() + config.blobRetention * 1000 + announceEveryMs;
    for (const prefix of own) await store.settings.set(blobStoreSetting + prefix, String(until));
    store.notifier.notify(topic);
  }

  async function read(): Promise<void> {
    const announced = await store.settings.startingWith(blobStoreSetting);
    const current = announced.filter(({ value }) => Number(value) > Date.now());
    const prefixes = current.map(({ name }) => name.slice(blobStoreSetting.length));
    addresses.outbound.allowPrefixes = [...new Set([...own, ...prefixes])];
    if (!coordinates)
      addresses.publicUrl = config.publicUrl ?? (await store.settings.get('public-url')) ?? addresses.publicUrl;
    for (const { name } of announced.filter((it) => !current.includes(it))) await store.settings.remove(name);
  }

  // One at a time, so that a slow reading cannot overwrite a newer one.
  const readings = new PQueue({ concurrency: 1 });
  const learn = (): Promise<void> => readings.add(read);

  if (coordinates) await store.settings.set('public-url', addresses.publicUrl);
  if (!config.databaseUrl && config.role === 'all') return;
  lifetime.onClose(store.notifier.subscribe(topic, () => void learn().catch(() => undefined)));
  if (coordinates) {
    await announce();
    lifetime.repeat('announcing the blob store', announceEveryMs, announce);
  }
  await learn();
  // SQLite carries no wake-up from one process to another.
  if (!config.databaseUrl) lifetime.repeat("reading the coordinators' addresses", 500, learn);
}
