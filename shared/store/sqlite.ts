import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import {
  CompiledQuery,
  type DatabaseConnection,
  Kysely,
  type SqliteDatabase,
  SqliteDialect,
  SqliteDriver,
  type SqliteStatement,
} from 'kysely';
import { LRUCache } from 'lru-cache';
import type { Database } from './database.js';
import { createLocalNotifier } from './notifier.js';

class WriterFirstDriver extends SqliteDriver {
  constructor(
    private readonly file: Sqlite.Database,
    database: SqliteDatabase,
  ) {
    super({ database });
  }

  // A deferred transaction fails at once if another process (`clients create`) wrote after its first read.
  override async beginTransaction(connection: DatabaseConnection): Promise<void> {
    await connection.executeQuery(CompiledQuery.raw('begin immediate'));
  }

  // SQLite rolls back by itself on a full disk; a second rollback would hide that error behind its own.
  override async rollbackTransaction(connection: DatabaseConnection): Promise<void> {
    if (this.file.inTransaction) await super.rollbackTransaction(connection);
  }
}

function withStatementCache(file: Sqlite.Database): SqliteDatabase {
  const statements = new LRUCache<string, SqliteStatement>({ max: 500, memoMethod: (sql) => file.prepare(sql) });
  return { prepare: (sql) => statements.memo(sql), close: () => void file.close() };
}

export function openSqlite(path: string): Database {
  // The file holds signing keys and pre-signed URLs, so only its owner may read it.
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
  const file = new Sqlite(path, { timeout: 10_000 });
  file.pragma('journal_mode = WAL');
  file.pragma('synchronous = FULL');
  // SQLite's own knows only ASCII.
  file.function('lower', { deterministic: true }, (text: unknown) =>
    typeof text === 'string' ? text.toLowerCase() : text,
  );

  const database = withStatementCache(file);
  const dialect = new SqliteDialect({ database });
  dialect.createDriver = () => new WriterFirstDriver(file, database);
  const kysely = new Kysely<unknown>({ dialect });
  return {
    dialect: 'sqlite',
    notifier: createLocalNotifier(),
    tables: <Tables>() => kysely as Kysely<Tables>,
    unflushed: <Tables, Result>(write: (db: Kysely<Tables>) => Promise<Result>) =>
      // Holding the connection keeps every other write out of the gap.
      (kysely as Kysely<Tables>).connection().execute(async (db) => {
        file.exec('pragma synchronous = NORMAL');
        return write(db).finally(() => file.exec('pragma synchronous = FULL'));
      }),
    async close() {
      await kysely.destroy();
      file.close();
    },
  };
}
