import type { Kysely } from 'kysely';
import type { Notifier } from './notifier.js';

export type Dialect = 'sqlite' | 'postgres';

/** One open database. Each part of the product views it through its own tables, with `tables<T>()`. */
export interface Database {
  readonly dialect: Dialect;
  readonly notifier: Notifier;
  /**
   * SQLite has one connection, which a transaction holds until it ends. So inside a transaction, query only through
   * its own handle and wait on nothing else.
   */
  tables<Tables>(): Kysely<Tables>;
  /** Runs one write that a power cut may undo without harm. SQLite then skips the flush, which holds up the process. */
  unflushed<Tables, Result>(write: (db: Kysely<Tables>) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

export type DatabaseLocation = { file: string } | { url: string };

export async function openDatabase(location: DatabaseLocation): Promise<Database> {
  if ('file' in location) return (await import('./sqlite.js')).openSqlite(location.file);
  return (await import('./postgres.js')).openPostgres(location.url);
}

const unavailableCodes =
  /^(SQLITE_(FULL|IOERR|BUSY|CANTOPEN|READONLY)|08...$|53...$|57P0.$|25006$|25P03$|40P01$|E(NOSPC|DQUOT|CONNREFUSED|CONNRESET|PIPE|TIMEDOUT|HOSTUNREACH|NOTFOUND|AI_AGAIN)$)/;
const unavailableMessages =
  /Connection terminated|timeout exceeded when trying to connect|not queryable|Query read timeout/;

/** Whether an error means a full disk or a lost database, which may pass, rather than a fault in the request. */
export function isUnavailable(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const codes = error as { code?: unknown; sqliteCodeName?: string };
  const code = codes.sqliteCodeName ?? codes.code;
  return (typeof code === 'string' && unavailableCodes.test(code)) || unavailableMessages.test(error.message);
}
