import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import pg from 'pg';

const idleTimeoutMs = 5000;
const tooManyConnections = '53300';
const ignore = (): void => undefined;

/** Whether the server is reachable and is running a query for the connection with that application name. */
async function isQueryRunning(connectionString: string | undefined, name: string): Promise<boolean> {
  const probe = new pg.Client({
    connectionString,
    connectionTimeoutMillis: idleTimeoutMs,
    query_timeout: idleTimeoutMs,
  });
  try {
    await probe.on('error', ignore).connect();
    const isActive = "state = 'active' or state_change > now() - interval '2 seconds'";
    const { rows } = await probe.query(`select 1 from pg_stat_activity where application_name = $1 and (${isActive})`, [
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
 * Detects a server that disappeared without closing the connection, as in a failover. TCP would take 15 minutes to
 * notice, and a query timeout would abort long migrations. So when a query is silent for a while, a second connection
 * checks whether it is still running.
 */
class FailoverAwareClient extends pg.Client {
  constructor(config: pg.ClientConfig = {}) {
    // The connection is identified by name, because a connection pooler reports made-up process ids.
    const name = `renditor-${randomUUID()}`;
    super({ ...config, application_name: name });
    this.once('connect', () => {
      const socket = this.connection.stream;
      if (!(socket instanceof Socket)) return;
      const isWaiting = (): boolean => !(this as unknown as { readyForQuery: boolean }).readyForQuery;
      const check = async (): Promise<void> => {
        const { bytesRead } = socket;
        if (await isQueryRunning(config.connectionString, name)) socket.setTimeout(idleTimeoutMs);
        else if (socket.bytesRead === bytesRead) socket.destroy();
      };
      socket.setTimeout(idleTimeoutMs).on('timeout', () => void (isWaiting() && check()));
    });
  }
}

/** The settings for every PostgreSQL pool and client of the service, including BullMQ's. */
export function connectionSettings(url: string) {
  return {
    // A name in the URL would override each connection's own.
    connectionString: url.replace(/(?<=[?&])application_name=[^&]*&?/, ''),
    connectionTimeoutMillis: 5000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    Client: FailoverAwareClient,
  };
}
