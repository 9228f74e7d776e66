/** Blobs under this prefix expire by themselves. */
export const temporaryPrefix = 'tmp/';

/** No segment ends in a dot: URL parsers resolve `.` and `..`, and Azure drops a trailing dot. */
export const isKey = (key: string): boolean =>
  key.length <= 512 && key.split('/').every((segment) => /^[\w.-]+$/.test(segment) && !segment.endsWith('.'));

export function validateKey(key: string): string {
  if (!isKey(key)) throw new Error(`${JSON.stringify(key)} is not a blob key`);
  return key;
}

/** A mutex for each key. Calls with the same key run one after another, and calls with different keys concurrently. */
export function createKeyedMutex() {
  const tails = new Map<string, Promise<unknown>>();
  return async <T>(key: string, work: () => Promise<T>): Promise<T> => {
    const result = (tails.get(key) ?? Promise.resolve()).then(work, work);
    tails.set(key, result);
    try {
      return await result;
    } finally {
      if (tails.get(key) === result) tails.delete(key);
    }
  };
}
