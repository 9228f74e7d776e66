import type { ZipPackage } from '../media/zip-package.js';
import { SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { decodeHtml } from '../media/xml/markup.js';
import { epubPackagePart, parsePart, resolvePart } from '../media/xml/package-parts.js';
import { expandEntities } from '../media/xml/xml-entities.js';
import { findElements } from '../media/xml/xml.js';
import { addHtml } from './markup.js';
import type { Lines } from './lines.js';

/** Adds the chapters in reading order. */
export async function readEpub(parts: ZipPackage, lines: Lines): Promise<void> {
  const packagePart = await epubPackagePart(parts);
  const root = await parsePart(parts, packagePart);
  const items = new Map(findElements(root, 'item').map(({ attributes }) => [attributes.id, attributes]));
  const encrypted = await encryptedParts(parts);
  for (const { attributes } of findElements(root, 'itemref')) {
    const item = items.get(attributes.idref);
    if (!item?.href || !/html|xml/.test(item['media-type'] ?? 'html')) continue;
    const chapter = resolvePart(packagePart, item.href);
    if (encrypted.has(chapter)) throw new SourceUnsupportedError('The EPUB is protected by DRM');
    addHtml(expandEntities(decodeHtml(await parts.read(chapter))), lines, 'chapter');
    lines.endLine();
  }
}

/** Lists the encrypted parts. A book without DRM may have some too: its obfuscated fonts. */
async function encryptedParts(parts: ZipPackage): Promise<Set<string>> {
  const list = 'META-INF/encryption.xml';
  const references = parts.has(list) ? findElements(await parsePart(parts, list), 'CipherReference') : [];
  return new Set(references.map(({ attributes }) => resolvePart('', attributes.URI ?? '')));
}
