import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { checkedKey, temporaryPrefix } from '../keys.js';

/**
 * Where things lie in the store's directory. Files are named by the hash of their key, so that `a` and `a/b`, or `a`
 * and `A`, are different blobs on every file system, and no key can name a path.
 */
export function layoutOf(directory: string) {
  const root = resolve(directory);
  const hashOf = (key: string) => createHash('sha256').update(checkedKey(key)).digest('hex');
  const folders = {
    kept: join(root, 'kept'),
    temporary: join(root, 'tmp'),
    parts: join(root, 'parts'),
    incoming: join(root, 'incoming'),
  };
  return {
    ...folders,
    blob(key: string): string {
      const hash = hashOf(key);
      // Temporary blobs share few folders: each new folder costs a flush, and they are soon gone.
      return key.startsWith(temporaryPrefix)
        ? join(folders.temporary, hash.slice(0, 1), hash)
        : join(folders.kept, hash.slice(0, 2), hash);
    },
    partsOf: (key: string): string => join(folders.parts, hashOf(key)),
  };
}

export type Layout = ReturnType<typeof layoutOf>;
