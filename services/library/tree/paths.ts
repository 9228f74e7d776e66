import { HttpError } from '../../../shared/http/errors.js';

export const rootPath = '/content/dam';

/** Where an asset's parts lie below it, in the paths of events. */
export const contentPart = '/jcr:content';
export const metadataPart = `${contentPart}/metadata`;
export const renditionPart = (name: string): string => `${contentPart}/renditions/${name}`;

const longestName = 255;
/** A folder's path is indexed, and PostgreSQL's index entries end at about 2,700 bytes. */
export const longestFolderPath = 2000;

export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const isWithin = (path: string, ancestor: string): boolean =>
  path === ancestor || path.startsWith(ancestor === '/' ? '/' : `${ancestor}/`);

/** The path itself and each ancestor, from the root folder down. */
export const lineageOf = (path: string): string[] =>
  isWithin(path, rootPath) ? [...lineageOf(parentOf(path)), path] : [];

/** Text that neither database nor header can hold. */
export const hasControls = (text: string): boolean => /[\p{Cc}\p{Cs}]/u.test(text);

/** One spelling of a path: macOS sends an accent as a character of its own, where other systems do not. */
export const tidyPath = (path: string): string =>
  path
    .normalize()
    .replace(/\/+/g, '/')
    .replace(/(.)\/$/, '$1');

export function nameProblem(name: string): string | undefined {
  if (!name.trim()) return 'is empty';
  if (name.length > longestName) return `is longer than the limit of ${longestName} characters`;
  if (name.includes('/') || hasControls(name)) return 'holds a slash or a control character';
  return ['.', '..', '*', 'jcr:content'].includes(name) ? 'is reserved' : undefined;
}

export function checkedName(sent: string): string {
  const name = sent.normalize();
  const problem = nameProblem(name);
  if (problem) throw new HttpError(400, `The name ${JSON.stringify(name.slice(0, 300))} ${problem}`);
  return name;
}

export function checkFolderPath(path: string): void {
  if (Buffer.byteLength(path) > longestFolderPath) {
    throw new HttpError(400, `A folder's path would be longer than the limit of ${longestFolderPath} bytes`);
  }
}

export const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');
