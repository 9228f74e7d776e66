import { randomUUID } from 'node:crypto';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import type { Database } from './database.js';
import { createLocalNotifier, type Notifier } from './notifier.js';
import { connectionSettings } from './postgres-client.js';

const channel = 'renditor';
const reconnectMs = 500;
const ignore = (): void => undefined;

/** Sends notifications between processes with LISTEN and NOTIFY. */
function createSharedNotifier(config: pg.ClientConfig): Notifier & { close(): Promise<void> } {
  const local = createLocalNotifier();
  const sender = randomUUID();
  const unsent = new Set<string>();
  let client: pg.Client | undefined;
  let sending = false;
  let retry: NodeJS.Timeout | undefined;

  function connect(): void {
    const next = (client = new pg.Client(config));
    const reconnect = (): void => {
      if (client !== next) return;
      client = undefined;
      next.end().catch(ignore);
      retry = setTimeout(connect, reconnectMs).unref();
    };
    next.on('error', reconnect).on('end', reconnect);
    next.on('notification', ({ payload = '' }) => {
      if (!payload.startsWith(sender)) local.notify(payload.slice(sender.length));
    });
    next
      .connect()
      .then(() => next.query(`listen ${channel}`))
      // Notifications were lost while the connection was down, so every waiter checks again.
      .then(() => local.notifyAll(), reconnect);
  }

  async function send(): Promise<void> {
    sending = true;
    while (unsent.size) {
      const payloads = [...unsent].map((topic) => sender + topic);
      unsent.clear();
      await client
        ?.query('select pg_notify($1, payload) from unnest($2::text[]) payload', [channel, payloads])
        .catch(ignore);
    }
    sending = false;
  }

  connect();
  return {
    subscribe: (topic, listener) => local.subscribe(topic, listener),
    notify(topic) {
      local.notify(topic);
      unsent.add(topic);
      if (!sending) void send();
    },
    async close() {
      const last = client;
      client = undefined;
      clearTimeout(retry);
      await last?.end().catch(ignore);
    },
  };
}

export function openPostgres(url: string): Database {
  const config = connectionSettings(url);
  // Times, sizes and counts are 64-bit columns whose values all fit a JavaScript number.
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  types.setTypeParser(pg.types.builtins.NUMERIC, Number);
  // A paused process must not keep its row locks, or one journal would stop for everybody.
  const pool = new pg.Pool({ ...config, types, max: 10, idle_in_transaction_session_timeout: 10_000 });
  // A broken connection fails the query that uses it, which is where the error is handled.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));

  const kysely = new Kysely<unknown>({ dialect: new PostgresDialect({ pool }) });
  const notifier = createSharedNotifier(config);
  return {
    dialect: 'postgres',
    notifier,
    tables: <Tables>() => kysely as Kysely<Tables>,
    withoutFsync: <Tables, Result>(write: (db: Kysely<Tables>) => Promise<Result>) => write(kysely as Kysely<Tables>),
    async close() {
      await Promise.all([notifier.close(), kysely.destroy()]);
    },
  };
}
