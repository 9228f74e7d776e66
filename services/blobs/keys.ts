/** Blobs under this prefix expire by themselves. */
export const temporaryPrefix = 'tmp/';

/** No segment ends in a dot: URL parsers resolve `.` and `..`, and Azure drops a trailing dot. */
export const isKey = (key: string): boolean =>
  key.length <= 512 && key.split('/').every((segment) => /^[\w.-]+$/.test(segment) && !segment.endsWith('.'));

export function checkedKey(key: string): string {
  if (!isKey(key)) throw new Error(`${JSON.stringify(key)} is not a blob key`);
  return key;
}
