import { TimeSlice } from '../time-slice.js';
import { GenericError } from './errors.js';
import { readInstructions } from './instructions.js';
import type { RenditionRequest } from './request.js';

export interface ZipEntry {
  url: string;
  /** Relative, with `/` between its parts. */
  path: string;
}

const maxPathBytes = 4096;

/** Checks the whole list before anything is fetched, and gives each file its place in the zip. */
export async function planZipEntries(
  rendition: RenditionRequest,
  limit: number,
  slice = new TimeSlice(),
): Promise<ZipEntry[]> {
  await slice.pauseIfOver();
  const { files, duplicate } = readInstructions(rendition);
  if (!files?.length) throw new GenericError('files: a zip needs at least one file');
  if (files.length > limit)
    throw new GenericError(`files: ${files.length} entries are more than the limit of ${limit}`);

  const entries: ZipEntry[] = [];
  const indexByPath = new Map<string, number>();
  for (const [index, file] of files.entries()) {
    await slice.pauseIfOver();
    const { url, path: wanted = '' } = typeof file === 'string' ? { url: file } : file;
    const path = safePath(/(^|[\\/])$/.test(wanted) ? wanted + fileNameOf(url) : wanted, `files[${index}]`);
    // A Mac spells accents in two ways, and unpacks both to one file.
    const key = path.normalize();
    if (indexByPath.has(key)) {
      if (duplicate === 'ignore') continue;
      throw new GenericError(
        `files[${index}]: duplicate path ${JSON.stringify(path)}; set duplicate to "ignore" to keep the first`,
      );
    }
    indexByPath.set(key, index);
    entries.push({ url, path });
  }
  refuseFileAsFolder(indexByPath);
  return entries;
}

function refuseFileAsFolder(indexByPath: Map<string, number>): void {
  const [clash] = clashesAmong(Array.from(indexByPath, ([key, index]) => ({ key, index })));
  if (!clash) return;
  const [file, below] = clash;
  throw new GenericError(
    `files[${Math.max(file.index, below.index)}]: ${JSON.stringify(file.key)} would be both a file and a folder`,
  );
}

/** Returns the pairs of paths that cannot both be unpacked where case is ignored, as on Windows and macOS. */
export function caseClashes(entries: ZipEntry[]): [string, string][] {
  // Capitals come first, since some letters have two small forms, as the Greek sigma does.
  const folded = entries.map(({ path }) => ({ path, key: path.normalize('NFD').toUpperCase().toLowerCase() }));
  return clashesAmong(folded).map(([first, second]) => [first.path, second.path]);
}

/**
 * Finds the pairs in which the second has the first's key, or lies below it. With a slash at the end of every key, they
 * sort next to each other.
 */
function clashesAmong<Item extends { key: string }>(items: Item[]): [Item, Item][] {
  const sorted = items.map((item) => ({ item, prefix: `${item.key}/` }));
  sorted.sort((a, b) => Number(a.prefix > b.prefix) - Number(a.prefix < b.prefix));
  return sorted.flatMap(({ item, prefix }, at) => {
    const next = sorted[at + 1];
    return next?.prefix.startsWith(prefix) ? [[item, next.item]] : [];
  });
}

function fileNameOf(url: string): string {
  const name = /^data:/i.test(url) ? '' : (new URL(url).pathname.split('/').at(-1) ?? '');
  try {
    return decodeURIComponent(name) || 'file';
  } catch {
    return name;
  }
}

/** A leading slash means the zip's root. Backslashes count as slashes, since Windows unpacks them so. */
function safePath(wanted: string, field: string): string {
  const refuse = (fault: string) =>
    new GenericError(`${field}: the path ${JSON.stringify(wanted.slice(0, 200))} ${fault}`);
  if (Buffer.byteLength(wanted) > maxPathBytes) throw refuse(`is longer than ${maxPathBytes} bytes`);
  if (/[\p{Cc}\p{Cs}]/u.test(wanted)) throw refuse('holds a control character');
  const parts = wanted.split(/[\\/]/).filter((part) => part !== '' && part !== '.');
  // Windows drops the spaces at the end of a name.
  if (parts.some((part) => part.trimEnd() === '..') || /^[a-z]:/i.test(parts[0] ?? ''))
    throw refuse('climbs out of the zip');
  if (parts.length === 0) throw refuse('names no file');
  return parts.join('/');
}
