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
  const chapters = new Map(
    findElements(root, 'item').map(({ attributes: { id, href, 'media-type': type = 'html' } }) => [
      id,
      href && /html|xml/.test(type) ? resolvePart(packagePart, href) : undefined,
    ]),
  );
  const encrypted = await encryptedParts(parts);
  for (const { attributes } of findElements(root, 'itemref')) {
    const chapter = chapters.get(attributes.idref);
    if (chapter === undefined) continue;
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
