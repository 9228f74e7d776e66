// Answers PDFium when it asks for a font that the PDF does not embed. PDFium itself sees no file system.
import { nameKey } from '../fonts/families.js';
import { setCallback } from './callbacks.js';
import { standardFamily, stemOf, styleOf } from './font-names.js';
import { allocate, withString, type Pdfium } from './pdfium.js';

export interface FontFile {
  /** Differs for each font. */
  id: string;
  data: Buffer;
  /** The font's place in a collection. */
  index: number;
}

/** The file for each font name of a page. A name without a file keeps PDFium's built-in stand-in. */
export type FontFiles = Map<string, FontFile | undefined>;

export interface FontMapper {
  /** Applies to the fonts that are loaded from now on. */
  use(files: FontFiles): void;
  /** The Windows character set with which PDFium has asked for a font. It tells Japanese from Chinese and Korean. */
  charsetOf(name: string): number | undefined;
}

const collectionTag = 0x74746366; // ttcf
/** PDFium lays out a form value with these where the field's font lacks the script, if it takes them to be installed. */
const formFonts = ['Arial', 'Tahoma', 'SimSun', 'MingLiU', 'MS Gothic', 'Batang'];

/** PDFium asks for a font by its whole name, by its stem or by its standard name, with a weight and a slant. */
function keysOf(name: string): string[] {
  const standard = standardFamily(name);
  return standard ? [standard] : [nameKey(name), nameKey(stemOf(name))];
}

function fileFor(files: FontFiles, asked: string, bold: boolean, italic: boolean): FontFile | undefined {
  const [key = ''] = keysOf(asked);
  const distance = (name: string) => {
    const style = styleOf(name);
    return Number(style.bold !== bold) + Number(style.italic !== italic) + (nameKey(name) === key ? 0 : 0.5);
  };
  const [name] = [...files.keys()].filter((it) => keysOf(it).includes(key)).sort((a, b) => distance(a) - distance(b));
  return name === undefined ? undefined : files.get(name);
}

/** PDFium finds a font in a collection by the number of bytes from the font's start to the end of the file. */
function tableOf({ data, index }: FontFile, tag: number): Buffer | undefined {
  const isCollection = data.readUInt32BE(0) === collectionTag;
  if (tag === 0) return isCollection ? data.subarray(data.readUInt32BE(12 + 4 * index)) : data;
  return tag === collectionTag && isCollection ? data : undefined;
}

export function startFontMapper(pdfium: Pdfium): FontMapper {
  let files: FontFiles = new Map();
  let mapper = 0;
  /** The font that PDFium was last given. It reads all of one before it asks for the next. */
  let current: FontFile | undefined;
  const charsets = new Map<string | undefined, number>();
  const announced = new Set<string>();

  function announce(name: string): void {
    if (!mapper || announced.has(name)) return;
    announced.add(name);
    withString(pdfium, name, (text) => pdfium._FPDF_AddInstalledFont(mapper, text, 0));
  }

  function answer(bytes: Buffer | undefined, buffer: number, size: number): number {
    if (bytes && buffer && size >= bytes.length) pdfium.HEAPU8.set(bytes, buffer);
    return bytes?.length ?? 0;
  }

  const members = [
    1, // the structure's version
    0,
    setCallback(pdfium, 'enumFonts', (_, handle) => {
      mapper = handle;
      formFonts.forEach(announce);
    }),
    setCallback(pdfium, 'mapFont', (_, weight, italic, charset, _pitch, name) => {
      const asked = Buffer.from(pdfium.HEAPU8.subarray(name, pdfium.HEAPU8.indexOf(0, name))).toString('latin1');
      charsets.set(keysOf(asked)[0], charset);
      current = fileFor(files, asked, weight >= 600 || styleOf(asked).bold, italic !== 0 || styleOf(asked).italic);
      return current ? 1 : 0;
    }),
    0,
    setCallback(pdfium, 'getFontData', (_, _font, tag, buffer, size) =>
      answer(current && tableOf(current, tag), buffer, size),
    ),
    // PDFium caches fonts by this name.
    setCallback(pdfium, 'getFaceName', (_, _font, buffer, size) =>
      answer(current && Buffer.from(`${current.id}\0`), buffer, size),
    ),
    0,
    0,
  ];
  const structure = allocate(pdfium, members.length * 4);
  pdfium.HEAP32.set(members, structure / 4);
  pdfium._FPDF_SetSystemFontInfo(structure);

  return {
    use(next) {
      files = next;
      // PDFium passes on the style in a font's name only for a family that it knows to be installed.
      const stems = [...files].flatMap(([name, file]) => (file && !standardFamily(name) ? [name, stemOf(name)] : []));
      stems.forEach(announce);
    },
    charsetOf: (name) =>
      keysOf(name)
        .map((key) => charsets.get(key))
        .find(Boolean),
  };
}
