import { identifySource } from '../media/identify.js';
import { ZipPackage } from '../media/zip-package.js';
import { RenditionFormatUnsupportedError } from '../../shared/protocol/errors.js';
import { decodeText } from '../../shared/text/decode.js';
import { charsetIn, decodeHtml, decodeXml, readTextFile } from '../media/xml/markup.js';
import type { Source } from '../sdk/index.js';
import { readEpub } from './epub.js';
import { addHtml, addXml } from './markup.js';
import { Lines } from './lines.js';
import { readOpenDocument } from './open-document.js';
import { readDocx, readPptx } from './open-xml.js';
import { addPdf } from './pdf.js';
import { addRtf } from './rtf.js';
import { readXlsx } from './xlsx.js';

type PackageReader = (parts: ZipPackage, lines: Lines, mime: string) => Promise<void>;

const packageReaders: readonly [RegExp, PackageReader][] = [
  [/wordprocessingml/, readDocx],
  [/presentationml/, readPptx],
  [/spreadsheetml/, readXlsx],
  [/opendocument/, readOpenDocument],
  [/epub/, readEpub],
];

/** Returns a source's text, with LF line ends and no control characters. Only a PDF has a `page` to choose. */
export async function extractText(source: Source, page: number | undefined): Promise<string> {
  const text = await readText(source, page);
  // eslint-disable-next-line no-control-regex -- these are what is removed
  return text.replace(/\r\n?|[\f\v]/g, '\n').replace(/[\0-\x08\x0e-\x1f\ufeff]/g, '');
}

async function readText(source: Source, page: number | undefined): Promise<string> {
  const { mime, charset } = await identifySource(source);
  const { path } = source;
  const stated = charsetIn(source.hints.type);
  const readPackage = packageReaders.find(([pattern]) => pattern.test(mime))?.[1];
  const isSvg = mime.startsWith('image/svg');
  const lines = new Lines();

  if (readPackage) {
    using parts = await ZipPackage.open(path);
    await readPackage(parts, lines, mime);
  } else if (mime === 'application/pdf') await addPdf(path, lines, page);
  else if (mime === 'application/rtf') addRtf(await readTextFile(path), lines);
  else if (mime === 'text/html') addHtml(decodeHtml(await readTextFile(path), stated), lines, 'page');
  else if (mime === 'text/xml' || isSvg) addXml(decodeXml(await readTextFile(path), stated), lines, isSvg);
  else if (charset) return decodeText(await readTextFile(path), stated);
  else throw new RenditionFormatUnsupportedError(`Text cannot be extracted from a source of type ${mime}`);
  return lines.toString();
}
