import { visibleCharacters } from '../fonts/index.js';
import { readFields } from './fields.js';
import { isAddedByPdfium, isBuiltInCharacter } from './font-names.js';
import { readString, withBytes, type Page, type Pdfium } from './pdfium.js';
import { loadTextPage } from './text-page.js';

/** A font that a page draws with, and that the PDF does not embed. */
export interface FontUse {
  /** The bytes of its name, as Latin-1, without the tag of a subset. */
  name: string;
  /** The flags of its font descriptor. */
  flags: number;
  characters: Set<string>;
  /** Present if form values use it: their characters beyond Latin. */
  valueCharacters?: Set<string>;
  /** It draws codes that stand for no known character, and so mean something only in the font itself. */
  hasUnknownCodes: boolean;
  /** The size of the font file that PDFium has loaded for it. */
  loadedBytes: number;
}

const invisibleMode = 3;
/** A name in a PDF has at most 127 bytes. */
const maxNameLength = 127;

function describeFont(pdfium: Pdfium, font: number): FontUse | undefined {
  if (!font || pdfium._FPDFFont_GetIsEmbedded(font)) return undefined;
  const loadedBytes = withBytes(pdfium, new Uint8Array(4), (size) => {
    pdfium._FPDFFont_GetFontData(font, 0, 0, size);
    return pdfium.HEAP32[size / 4];
  });
  // A Type 3 font has no file, since its glyphs are drawings in the PDF.
  if (!loadedBytes) return undefined;
  const name = readString(pdfium, (text, bytes) => pdfium._FPDFFont_GetBaseFontName(font, text, bytes), 'latin1');
  const flags = Math.max(0, pdfium._FPDFFont_GetFlags(font));
  const withoutSubsetTag = name.slice(0, maxNameLength).replace(/^[A-Z]{6}\+/, '');
  return { name: withoutSubsetTag, flags, characters: new Set(), hasUnknownCodes: false, loadedBytes };
}

/** The fonts of the page's text and form values. The invisible text that OCR lays over a scan needs none. */
export function readFontUses(page: Page): { uses: FontUse[]; undrawnInValues: string[] } {
  const { pdfium } = page;
  const uses = new Map<number, FontUse | undefined>();
  function useOf(font: number): FontUse | undefined {
    if (!uses.has(font)) uses.set(font, describeFont(pdfium, font));
    return uses.get(font);
  }

  const text = loadTextPage(page);
  for (let index = 0, count = pdfium._FPDFText_CountChars(text); index < count; index++) {
    const object = pdfium._FPDFText_GetTextObject(text, index);
    const use = useOf(pdfium._FPDFTextObj_GetFont(object));
    const code = use ? pdfium._FPDFText_GetUnicode(text, index) : 0;
    if (!use || code <= 0x20 || code > 0x10ffff || pdfium._FPDFTextObj_GetTextRenderMode(object) === invisibleMode)
      continue;
    if (pdfium._FPDFText_HasUnicodeMapError(text, index) === 1) use.hasUnknownCodes = true;
    else use.characters.add(String.fromCodePoint(code));
  }
  pdfium._FPDFText_ClosePage(text);

  const undrawnInValues = new Set<string>();
  readFields(page, (value, fonts) => {
    const inValue = fonts.flatMap((font) => useOf(font) ?? []);
    // Which font draws which character is not known. A font that PDFium adds is there for those beyond Latin.
    const beyondLatin = visibleCharacters(value).filter((it) => !isBuiltInCharacter(it));
    const added = inValue.filter(({ name }) => isAddedByPdfium(name));
    for (const use of inValue) use.valueCharacters ??= new Set();
    for (const character of inValue.length ? beyondLatin : []) {
      for (const use of added.length ? added : inValue) use.valueCharacters?.add(character);
      const code = character.codePointAt(0) ?? 0;
      if (!fonts.some((font) => pdfium._FPDFFont_GetGlyphPath(font, code, 1))) undrawnInValues.add(character);
    }
  });

  return {
    uses: [...uses.values()]
      .flatMap((use) => (use ? { ...use, characters: new Set(visibleCharacters(use.characters)) } : []))
      .filter((use) => use.characters.size > 0 || use.hasUnknownCodes || use.valueCharacters),
    undrawnInValues: [...undrawnInValues],
  };
}
