import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import pg from 'pg';

const silenceMs = 5000;
const tooManyConnections = '53300';
const ignore = (): void => undefined;

/** Whether the server answers, and has a backend at work for the connection of that name. */
async function isBeingServed(connectionString: string | undefined, name: string): Promise<boolean> {
  const probe = new pg.Client({ connectionString, connectionTimeoutMillis: silenceMs, query_timeout: silenceMs });
  try {
    await probe.on('error', ignore).connect();
    const atWork = "state = 'active' or state_change > now() - interval '2 seconds'";
    const { rows } = await probe.query(`select 1 from pg_stat_activity where application_name = $1 and (${atWork})`, [
      name,
    ]);
    return rows.length > 0;
  } catch (error) {
    return (error as { code?: string }).code === tooManyConnections;
  } finally {
    probe.end().catch(ignore);
  }
}

/**
 * A connection that notices a server which vanished without a word, as in a failover. TCP alone would wait a quarter of
 * an hour, and a plain time limit would cut off a long migration. So when a query goes silent, a second connection asks
 * whether it is still running.
 */
class WatchfulClient extends pg.Client {
  constructor(config: pg.ClientConfig = {}) {
    // By name and not by process id, which a pooler makes up.
    const name = `renditor-${randomUUID()}`;
    super({ ...config, application_name: name });
    this.once('connect', () => {
      const socket = this.connection.stream;
      if (!(socket instanceof Socket)) return;
      const isWaiting = (): boolean => !(this as unknown as { readyForQuery: boolean }).readyForQuery;
      const check = async (): Promise<void> => {
        const { bytesRead } = socket;
        if (await isBeingServed(config.connectionString, name)) socket.setTimeout(silenceMs);
        else if (socket.bytesRead === bytesRead) socket.destroy();
      };
      socket.setTimeout(silenceMs).on('timeout', () => void (isWaiting() && check()));
    });
  }
}

/** For every pool and client of the service, BullMQ's too. */
export function connectionSettings(url: string) {
  return {
    // A name in the URL would override each connection's own.
    connectionString: url.replace(/(?<=[?&])application_name=[^&]*&?/, ''),
    connectionTimeoutMillis: 5000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    Client: WatchfulClient,
  };
}
