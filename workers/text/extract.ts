import { findFormat, type TextReaderName } from '../media/formats.js';
import { identifySource } from '../media/identify.js';
import { ZipPackage } from '../media/zip-package.js';
import { RenditionFormatUnsupportedError } from '../../shared/protocol/errors.js';
import type { Warn } from '../../shared/protocol/warnings.js';
import { charsetIn, readTextFile } from '../media/xml/markup.js';
import type { Source } from '../sdk/index.js';
import { declaredCharset, decodeDetecting } from './encoding/index.js';
import { readEpub } from './epub.js';
import { addHtml, addXml } from './markup.js';
import { Lines } from './lines.js';
import { readOpenDocument } from './open-document.js';
import { readDocx, readPptx } from './open-xml.js';
import { addPdf } from './pdf.js';
import { addRtf } from './rtf.js';
import { readXlsx } from './xlsx.js';

interface TextSource {
  path: string;
  mime: string;
  page: number | undefined;
  /** The charset that the request or the download stated. */
  stated: string | undefined;
  warn: Warn;
}

type TextReader = (source: TextSource, lines: Lines) => Promise<void>;

const fromPackage =
  (read: (parts: ZipPackage, lines: Lines, source: TextSource) => Promise<void>): TextReader =>
  async (source, lines) => {
    using parts = await ZipPackage.open(source.path);
    await read(parts, lines, source);
  };

async function readMarkup({ path, stated, warn }: TextSource): Promise<string> {
  const bytes = await readTextFile(path);
  return decodeDetecting(bytes, declaredCharset(bytes) ?? stated, warn);
}

/** The readers that the format table names. Plain text needs none, since it keeps its own lines. */
const readers: Record<Exclude<TextReaderName, 'plain'>, TextReader> = {
  openXml: fromPackage((parts, lines, { mime, page }) => {
    if (mime.includes('wordprocessingml')) return readDocx(parts, lines);
    return mime.includes('presentationml') ? readPptx(parts, lines, page) : readXlsx(parts, lines);
  }),
  openDocument: fromPackage((parts, lines, { mime, page }) => readOpenDocument(parts, lines, mime, page)),
  epub: fromPackage(readEpub),
  pdf: ({ path, page, warn }, lines) => addPdf(path, lines, page, warn),
  rtf: async ({ path }, lines) => addRtf(await readTextFile(path), lines),
  html: async (source, lines) => addHtml(await readMarkup(source), lines, 'page'),
  xml: async (source, lines) => addXml(await readMarkup(source), lines, false),
  svg: async (source, lines) => addXml(await readMarkup(source), lines, true),
};

/** Returns a source's text, with LF line ends and no control characters. `page` chooses a PDF's page, or a slide. */
export async function extractText(source: Source, page: number | undefined, warn: Warn): Promise<string> {
  const text = await readText(source, page, warn);
  // eslint-disable-next-line no-control-regex -- these are what is removed
  return text.replace(/\r\n?|[\f\v]/g, '\n').replace(/[\0-\x08\x0e-\x1f\ufeff]/g, '');
}

async function readText(source: Source, page: number | undefined, warn: Warn): Promise<string> {
  const { mime, charset } = await identifySource(source);
  const { path } = source;
  const stated = charsetIn(source.hints.type);
  const { textReader } = findFormat(mime);
  if (textReader === 'plain' && charset) return decodeDetecting(await readTextFile(path), stated, warn);
  if (!textReader || textReader === 'plain') {
    throw new RenditionFormatUnsupportedError(`Text cannot be extracted from a source of type ${mime}`);
  }
  const lines = new Lines();
  await readers[textReader]({ path, mime, page, stated, warn }, lines);
  return lines.toString();
}
