import { DatabaseSync } from '@photostructure/sqlite';

/** Takes a lock that the OS releases when this process dies. Returns undefined when another process holds it. */
export function tryFileLock(path: string, mode: 'shared' | 'exclusive'): { release(): void } | undefined {
  const file = new DatabaseSync(path, { timeout: 500 });
  try {
    file.exec(
      mode === 'shared' ? 'begin; select 1 from sqlite_schema' : 'pragma journal_mode = memory; begin exclusive',
    );
    return { release: () => file.close() };
  } catch (error) {
    file.close();
    if ((error as { sqliteCodeName?: string }).sqliteCodeName === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
