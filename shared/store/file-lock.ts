import Sqlite from 'better-sqlite3';

/** Takes a lock that the system frees when this process dies. Undefined when another process holds it. */
export function tryFileLock(path: string): { release(): void } | undefined {
  const file = new Sqlite(path, { timeout: 500 });
  try {
    file.exec('pragma journal_mode = memory; begin exclusive');
    return { release: () => void file.close() };
  } catch (error) {
    file.close();
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return undefined;
    throw error;
  }
}
