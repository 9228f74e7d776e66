import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Pool } from 'undici';
import { type Credentials, type ProcessRequest, type RenditionEvent, requestToken } from '../shared/client/index.js';
import type { JournalPage } from '../shared/protocol/events.js';
import { startMemoryStore } from '../test/support/memory-store.js';
import { startPostgres } from '../test/support/postgres.js';
import { serve } from '../test/support/service.js';
import { inLanes } from './statistics.js';

export interface RigOptions {
  args?: string[];
  postgres?: boolean;
  /** Another build's command. */
  cli?: string;
}

/** A light client, since it shares the cores with what it measures. */
export async function connect(url: string, credentials: Credentials) {
  const { CLIENT_ID, CLIENT_SECRETS, ORG_ID = '' } = credentials;
  const token = await requestToken(
    url,
    { grant_type: 'client_credentials', client_id: CLIENT_ID, client_secret: CLIENT_SECRETS.join() },
    0,
  );
  const headers = {
    authorization: `Bearer ${token}`,
    'x-api-key': CLIENT_ID,
    'x-gw-ims-org-id': ORG_ID,
    'content-type': 'application/json',
  };
  const pool = new Pool(url);

  async function call(method: string, path: string, body?: string): Promise<string> {
    const answer = await pool.request({ method, path, headers, body });
    const text = await answer.body.text();
    if (answer.statusCode > 204) throw new Error(`${path} answered ${answer.statusCode}: ${text}`);
    return text;
  }

  const journal = new URL((JSON.parse(await call('POST', '/register')) as { journal: string }).journal).pathname;
  const submit = (job: ProcessRequest) => call('POST', '/process', JSON.stringify(job));
  let position = '0';

  /** Reads that many further events. A failed rendition ends the benchmark. */
  async function read(count: number): Promise<RenditionEvent[]> {
    let events: RenditionEvent[] = [];
    for (let left = count; left > 0; left -= events.length) {
      const text = await call('GET', `${journal}?since=${position}&limit=1000&wait=30`);
      const page = text ? (JSON.parse(text) as JournalPage) : undefined;
      position = page?._page.last ?? position;
      events = page?.events.map(({ event }) => event) ?? [];
      for (const event of events) if (event.type === 'rendition_failed') throw new Error(event.errorMessage);
    }
    return events;
  }

  /** From the first `/process` to the last event. */
  async function runJobs(count: number, jobOf: (n: number) => ProcessRequest): Promise<void> {
    await Promise.all([read(count * jobOf(0).renditions.length), inLanes(count, 4, (n) => submit(jobOf(n)))]);
  }

  return { headers, journal, call, submit, read, runJobs, close: () => pool.destroy() };
}

/** The built service with durable state, a blob store in memory, and one registered client. */
export async function startRig({ args = [], postgres, cli }: RigOptions = {}) {
  const directory = await mkdtemp(join(tmpdir(), 'renditor-bench-'));
  const store = await startMemoryStore();
  const database = postgres ? await startPostgres({ fsync: true }) : undefined;
  const settings = [
    '--allow-host',
    store.host,
    '--max-request-rate',
    '1000000',
    '--work-dir',
    join(directory, 'work'),
    ...args,
  ];
  const service = await serve({ dataDir: directory, databaseUrl: database?.url, args: settings, cli });
  const credentials = (await service.credentials('bench')) as Credentials;
  const client = await connect(service.url, credentials);
  return {
    ...client,
    directory,
    databaseUrl: database?.url,
    credentials,
    store,
    service,
    pid: () => service.process().pid ?? 0,
    async [Symbol.asyncDispose]() {
      await client.close();
      await service.stop();
      store.stop();
      await database?.close();
      await rm(directory, { recursive: true, force: true });
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
