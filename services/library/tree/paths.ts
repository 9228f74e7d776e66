import { HttpError } from '../../../shared/http/errors.js';
import { normalize } from '../../../shared/text/normalize.js';

export const rootPath = '/content/dam';

/** The paths of an asset's parts, relative to the asset, as events show them. */
export const contentPart = '/jcr:content';
export const metadataPart = `${contentPart}/metadata`;
export const renditionPart = (name: string): string => `${contentPart}/renditions/${name}`;

const maxNameLength = 255;
/** A folder's path is indexed, and PostgreSQL's index entries end at about 2,700 bytes. */
export const maxFolderPathBytes = 2000;

export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const isWithin = (path: string, ancestor: string): boolean =>
  path === ancestor || path.startsWith(ancestor === '/' ? '/' : `${ancestor}/`);

/** The path itself and each ancestor, from the root folder down. */
export function pathsFromRoot(path: string): string[] {
  const paths = [];
  for (let ancestor = path; isWithin(ancestor, rootPath); ancestor = parentOf(ancestor)) paths.push(ancestor);
  return paths.reverse();
}

/** Control characters and lone surrogates cannot be stored in the database or sent in a header. */
export const hasControlCharacters = (text: string): boolean => /[\p{Cc}\p{Cs}]/u.test(text);

/** Normalises slashes and Unicode. macOS sends accents decomposed, and other systems send them composed. */
export const normalizePath = (path: string): string =>
  normalize(path)
    .replace(/\/+/g, '/')
    .replace(/(.)\/$/, '$1');

export function nameProblem(name: string): string | undefined {
  if (!name.trim()) return 'is empty';
  if (name.length > maxNameLength) return `is longer than the limit of ${maxNameLength} characters`;
  if (name.includes('/') || hasControlCharacters(name)) return 'holds a slash or a control character';
  return ['.', '..', '*', 'jcr:content'].includes(name) ? 'is reserved' : undefined;
}

export function checkedName(sent: string): string {
  const name = normalize(sent);
  const problem = nameProblem(name);
  if (problem) throw new HttpError(400, `The name ${JSON.stringify(name.slice(0, 300))} ${problem}`);
  return name;
}

export function checkFolderPath(path: string): void {
  if (Buffer.byteLength(path) > maxFolderPathBytes) {
    throw new HttpError(400, `A folder's path would be longer than the limit of ${maxFolderPathBytes} bytes`);
  }
}

export const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');
