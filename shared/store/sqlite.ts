import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { DatabaseSync, type DatabaseSyncInstance } from '@photostructure/sqlite';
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

class ImmediateTransactionDriver extends SqliteDriver {
  constructor(
    private readonly file: DatabaseSyncInstance,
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
    if (this.file.isTransaction) await super.rollbackTransaction(connection);
  }
}

/** The binding ends a string at its first NUL, which would lose the rest and let `a\0b` match `a`. */
const withoutNuls = (parameters: readonly unknown[]): unknown[] =>
  parameters.map((value) => (typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value));

function prepare(file: DatabaseSyncInstance, sql: string): SqliteStatement {
  const statement = file.prepare(sql);
  return {
    reader: statement.columns().length > 0,
    all: (parameters) => statement.all(...withoutNuls(parameters)) as unknown[],
    run: (parameters) => statement.run(...withoutNuls(parameters)),
    iterate: (parameters) => statement.iterate(...withoutNuls(parameters)),
  };
}

function openFile(path: string): DatabaseSyncInstance {
  // The file holds signing keys and pre-signed URLs, so only its owner may read it.
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
  const file = new DatabaseSync(path, { timeout: 10_000 });
  // On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore `fullfsync`.
  file.exec('pragma journal_mode = WAL; pragma synchronous = FULL; pragma fullfsync = ON; pragma cache_size = -16000');
  // SQLite's built-in lower() handles only ASCII.
  file.function('lower', { deterministic: true }, (text: unknown) =>
    typeof text === 'string' ? text.toLowerCase() : text,
  );
  return file;
}

export function openSqlite(path: string): Database {
  const file = openFile(path);
  const statements = new LRUCache<string, SqliteStatement>({ max: 500, memoMethod: (sql) => prepare(file, sql) });
  const database: SqliteDatabase = {
    prepare: (sql) => statements.memo(sql),
    close() {
      if (file.isOpen) file.close();
    },
  };
  const dialect = new SqliteDialect({ database });
  dialect.createDriver = () => new ImmediateTransactionDriver(file, database);
  const kysely = new Kysely<unknown>({ dialect });
  return {
    dialect: 'sqlite',
    notifier: createLocalNotifier(),
    tables: <Tables>() => kysely as Kysely<Tables>,
    withoutFsync: <Tables, Result>(write: (db: Kysely<Tables>) => Promise<Result>) =>
      // Holding the connection keeps other writes from running while fsync is off.
      (kysely as Kysely<Tables>).connection().execute(async (db) => {
        file.exec('pragma synchronous = NORMAL');
        return write(db).finally(() => file.exec('pragma synchronous = FULL'));
      }),
    async close() {
      // Kysely closes the file only if it has run a query.
      await kysely.destroy();
      database.close();
    },
  };
}
