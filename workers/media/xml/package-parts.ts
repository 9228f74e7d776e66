import { posix } from 'node:path';
import type { ZipPackage } from '../zip-package.js';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { decodeXml } from './markup.js';
import { findElements, parseXml, type XmlElement } from './xml.js';

export const readPart = async (parts: ZipPackage, name: string): Promise<string> => decodeXml(await parts.read(name));

export const parsePart = async (parts: ZipPackage, name: string): Promise<XmlElement> =>
  parseXml(await readPart(parts, name));

/** Resolves a reference in the part `from` to a part name. The name is only ever looked up in the package, never on disk. */
export function resolvePart(from: string, reference: string): string {
  const path = reference.replace(/#.*/s, '').replace(/(%[\da-f]{2})+/gi, (escaped) => {
    return Buffer.from(escaped.replaceAll('%', ''), 'hex').toString();
  });
  return posix.resolve('/', posix.dirname(from), path).slice(1);
}

export interface Relationship {
  id: string;
  /** The last word of its type, such as `slide` or `footnotes`. */
  type: string;
  part: string;
}

/** Lists the parts that an Office Open XML part refers to. The package itself has the empty name. */
export async function relationshipsOf(parts: ZipPackage, name: string): Promise<Relationship[]> {
  const list = posix.join(posix.dirname(name), '_rels', `${posix.basename(name)}.rels`);
  if (!parts.has(list)) return [];
  return findElements(await parsePart(parts, list), 'Relationship')
    .filter(({ attributes }) => attributes.TargetMode !== 'External')
    .map(({ attributes: { Id = '', Type = '', Target = '' } }) => ({
      id: Id,
      type: posix.basename(Type),
      part: resolvePart(name, Target),
    }));
}

/** Finds an EPUB's package document, which lists its metadata, its files and their order. */
export async function epubPackagePart(parts: ZipPackage): Promise<string> {
  const [root] = findElements(await parsePart(parts, 'META-INF/container.xml'), 'rootfile');
  const name = root?.attributes['full-path'];
  if (!name) throw new SourceCorruptError('The EPUB names no package document');
  return resolvePart('', name);
}

export async function refuseLockedOpenDocument(parts: ZipPackage): Promise<void> {
  const manifest = 'META-INF/manifest.xml';
  if (parts.has(manifest) && findElements(await parsePart(parts, manifest), 'encryption-data').length > 0) {
    throw new SourceUnsupportedError('The document needs a password');
  }
}
