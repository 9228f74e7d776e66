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
  /** Runs a write that is safe to lose in a power cut. SQLite then skips the fsync, which blocks the event loop. */
  withoutFsync<Tables, Result>(write: (db: Kysely<Tables>) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

const unavailableCodes =
  /^(SQLITE_(FULL|IOERR|BUSY|CANTOPEN|READONLY)|08...$|53...$|57P0.$|25006$|25P03$|40P01$|E(NOSPC|DQUOT|CONNREFUSED|CONNRESET|PIPE|TIMEDOUT|HOSTUNREACH|NOTFOUND|AI_AGAIN)$)/;
const unavailableMessages =
  /Connection terminated|timeout exceeded when trying to connect|not queryable|Query read timeout/;

/** Whether an error is a transient failure of the database, such as a full disk or a lost connection. */
export function isUnavailable(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const codes = error as { code?: unknown; sqliteCodeName?: string };
  const code = codes.sqliteCodeName ?? codes.code;
  return (typeof code === 'string' && unavailableCodes.test(code)) || unavailableMessages.test(error.message);
}
