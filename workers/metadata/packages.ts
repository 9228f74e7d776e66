import { slidesShown } from '../media/slides.js';
import { ZipPackage } from '../media/zip-package.js';
import { epubPackagePart, parsePart, refuseLockedOpenDocument, relationshipsOf } from '../media/xml/package-parts.js';
import { attributeOf, findElements, type XmlElement } from '../media/xml/xml.js';
import { describedProperties, type FileMetadata } from './file-metadata.js';

/** ExifTool reads zips only with a Perl module that is seldom installed, so their properties are read here. */
export async function readPackage(path: string, mime: string): Promise<FileMetadata> {
  using parts = await ZipPackage.open(path);
  if (!/openxmlformats|opendocument/.test(mime)) return await readEpub(parts);
  const metadata = await (mime.includes('opendocument') ? readOpenDocument(parts) : readOpenXml(parts));
  // Hidden slides are not pages. A deck whose slides cannot be listed keeps the count that it states.
  const shown = mime.includes('presentation') ? await slidesShown(parts, mime).catch(() => undefined) : undefined;
  return shown?.length ? { ...metadata, pages: shown.filter(Boolean).length } : metadata;
}

function fieldsIn(roots: XmlElement[]) {
  const texts = (name: string): string[] =>
    roots
      .flatMap((root) => findElements(root, name))
      .map(({ text }) => text.trim())
      .filter(Boolean);
  const text = (...names: string[]): string | undefined => names.flatMap(texts)[0];
  return { text, texts };
}

const countOf = (text: string | undefined): number | undefined => Number(text) || undefined;

async function readOpenXml(parts: ZipPackage): Promise<FileMetadata> {
  const roots: XmlElement[] = [];
  const related = await relationshipsOf(parts, '');
  for (const kind of [/^core-?properties$/i, /^extended-?properties$/i]) {
    const found = related.find(({ type, part }) => kind.test(type) && parts.has(part));
    if (found) roots.push(await parsePart(parts, found.part));
  }
  const { text, texts } = fieldsIn(roots);
  return {
    pages: countOf(text('Pages', 'Slides')),
    properties: describedProperties({
      title: text('title'),
      summary: text('description', 'subject'),
      authors: text('creator')
        ?.split(';')
        .map((name) => name.trim()),
      keywords: texts('keywords'),
      languages: texts('language'),
      identifier: text('identifier'),
      tool: text('Application'),
      created: text('created'),
      modified: text('modified'),
    }),
  };
}

async function readOpenDocument(parts: ZipPackage): Promise<FileMetadata> {
  await refuseLockedOpenDocument(parts);
  if (!parts.has('meta.xml')) return {};
  const root = await parsePart(parts, 'meta.xml');
  const { text, texts } = fieldsIn([root]);
  const [statistics] = findElements(root, 'document-statistic');
  return {
    pages: countOf(statistics && attributeOf(statistics.attributes, 'page-count')),
    properties: describedProperties({
      title: text('title'),
      summary: text('description', 'subject'),
      // Here `creator` is whoever saved it last.
      authors: texts(text('initial-creator') ? 'initial-creator' : 'creator'),
      keywords: texts('keyword'),
      rights: text('rights'),
      languages: texts('language'),
      tool: text('generator'),
      created: text('creation-date'),
      modified: text('date'),
    }),
  };
}

async function readEpub(parts: ZipPackage): Promise<FileMetadata> {
  const root = await parsePart(parts, await epubPackagePart(parts));
  const { text, texts } = fieldsIn(findElements(root, 'metadata'));
  return {
    properties: describedProperties({
      title: text('title'),
      summary: text('description'),
      authors: texts('creator'),
      keywords: texts('subject'),
      rights: text('rights'),
      languages: texts('language'),
      publishers: texts('publisher'),
      identifier: text('identifier'),
      created: text('date'),
    }),
  };
}
