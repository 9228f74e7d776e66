import { fileWith } from './content-fixtures.js';

export const stream = (content: string, entries = '') =>
  `<<${entries}/Length ${content.length}>>\nstream\n${content}\nendstream`;

export const simpleFont = (name: string, entries = '/Encoding/WinAnsiEncoding') =>
  `<</Type/Font/Subtype/TrueType/BaseFont/${name}${entries}>>`;

/** A font that is not embedded, whose codes are UTF-16 under the CMaps that begin with Uni. */
export const cidFont = (name: string, encoding: string, ordering: string) =>
  `<</Type/Font/Subtype/Type0/BaseFont/${name}/Encoding/${encoding}/DescendantFonts[<</Type/Font/Subtype/CIDFontType2
  /BaseFont/${name}/CIDSystemInfo<</Registry(Adobe)/Ordering(${ordering})/Supplement 2>>
  /FontDescriptor<</FontName/${name}/Flags 6>>>>]>>`;

export const utf16 = (text: string) => `<${Buffer.from(text, 'utf16le').swap16().toString('hex')}>`;

export interface PageParts {
  resources?: string;
  /** More entries of the page, and of the catalogue. */
  page?: string;
  catalog?: string;
  /** These are numbered from 5. */
  objects?: string[];
}

/** The path of a PDF with one page of 600 by 300 points. Unless `resources` are given, /F is Helvetica. */
export function pdfPage(content: string, parts: PageParts = {}) {
  const { resources = `/Font<</F${simpleFont('Helvetica')}>>`, page = '', catalog = '', objects = [] } = parts;
  const body = [
    `<</Type/Catalog/Pages 2 0 R${catalog}>>`,
    '<</Type/Pages/Count 1/Kids[3 0 R]>>',
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 300]/Contents 4 0 R/Resources<<${resources}>>${page}>>`,
    stream(content),
    ...objects,
  ].map((object, at) => `${at + 1} 0 obj\n${object}\nendobj\n`);
  return fileWith(Buffer.from(`%PDF-1.7\n${body.join('')}trailer\n<</Root 1 0 R>>\n%%EOF\n`, 'latin1'), 'page.pdf');
}
