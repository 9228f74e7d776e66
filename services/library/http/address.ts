import { HttpError } from '../../../shared/http/errors.js';
import type { Reader } from '../store/repository.js';
import { findByPath } from '../tree/find.js';
import { isOnAt, type Node } from '../tree/node.js';
import { encodePath, hasControlCharacters, rootPath } from '../tree/paths.js';
import type { Exchange } from './exchange.js';
import { sendStatus } from './status.js';

export const apiRoot = '/api/assets';

/** The URL-encoded API path of a node, or of a part of one. */
export const apiPathOf = (path: string, ...parts: string[]): string =>
  apiRoot + encodePath([path.slice(rootPath.length), ...parts].join('/'));

function decodedName(encoded: string): string {
  let name;
  try {
    name = decodeURIComponent(encoded).normalize();
  } catch {
    throw new HttpError(400, `The path has a malformed escape in ${encoded}. A percent sign is written as %25.`);
  }
  if (name.includes('/') || hasControlCharacters(name)) {
    throw new HttpError(400, `The name ${JSON.stringify(name)} holds a slash or a control character`);
  }
  return name;
}

/** Converts what follows `/api/assets` or `/content/dam` in a URL to a repository path. */
export const decodePath = (rest: string): string =>
  [rootPath, ...rest.split('/').filter(Boolean).map(decodedName)].join('/');

/** What a URL names: a path in the repository, and for a part of an asset, the names after it. */
export interface Address {
  path: string;
  /** Such as `['renditions', 'original']`. */
  part: string[];
}

const collections = ['renditions', 'comments', 'versions'];

/** A name such as `renditions` counts as a part only below an asset, so a folder may have that name too. */
export async function addressOf(reader: Reader, path: string): Promise<Address> {
  const names = path.split('/');
  for (let at = Math.max(4, names.length - 4); at < names.length; at++) {
    const collection = (names[at] ?? '').replace(/\.json$/, '');
    if (!collections.includes(collection)) continue;
    const owner = await findByPath(reader, names.slice(0, at).join('/'));
    if (owner && owner.type !== 'folder') return { path: owner.path, part: [collection, ...names.slice(at + 1)] };
  }
  return { path, part: [] };
}

export const notFound = (path: string): HttpError => new HttpError(404, `There is no folder or asset ${path}`);

export async function findVisible(reader: Reader, path: string, onAt: number | undefined): Promise<Node | undefined> {
  const node = await findByPath(reader, path);
  return node && (onAt === undefined || isOnAt(node, onAt)) ? node : undefined;
}

export async function requireVisible(reader: Reader, path: string, onAt: number | undefined): Promise<Node> {
  const node = await findVisible(reader, path, onAt);
  if (!node) throw notFound(path);
  return node;
}

export function sendCreated({ response, publicUrl }: Exchange, apiPath: string, suffix = '.json'): void {
  sendStatus(response.set('Location', publicUrl + apiPath + suffix), 201, apiPath);
}
