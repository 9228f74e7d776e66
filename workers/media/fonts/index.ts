// The installed fonts: the system's, and those of `--font-dir`, which reach a worker through FONTCONFIG_FILE.
import type { BuiltInWarning } from '../../../shared/protocol/warnings.js';
import { familyKeys, isGenericFamily, nameKey } from './families.js';
import { listFonts, type Font } from './list.js';

export type { Font };

export interface FontStyle {
  bold?: boolean;
  italic?: boolean;
  serif?: boolean;
  monospace?: boolean;
}

/** Spaces, controls, joiners and variation selectors need no glyph. */
const invisible = /[\s\p{Cc}\p{Default_Ignorable_Code_Point}]/u;

/** Each character of a text that needs a glyph, once. */
export const visibleCharacters = (text: Iterable<string>): string[] =>
  [...new Set(text)].filter((character) => !invisible.test(character));

export const draws = (font: Font, character: string): boolean => font.has(character.codePointAt(0) ?? 0);

const isSerif = ({ families: [family = ''] }: Font): boolean =>
  /serif|roman|times|mincho|ming|song|batang|myeongjo/i.test(family) && !/sans/i.test(family);

/** How far a font is from a style; 0 is a perfect match. */
function distance(font: Font, { bold = false, italic = false, serif = false, monospace = false }: FontStyle): number {
  return (
    Math.abs(font.weight - (bold ? 200 : 80)) +
    (font.italic === italic ? 0 : 150) +
    (font.stretched ? 50 : 0) +
    (isSerif(font) === serif ? 0 : 200) +
    (font.monospace === monospace ? 0 : 300) +
    // A name says little of a font's looks, so the families that are made as plain fallbacks come first.
    (/^(DejaVu|Noto|Liberation) /.test(font.families[0] ?? '') ? 0 : 20) +
    // Few libraries read Type 1, and Debian installs some fonts both so and as OpenType.
    (font.format === 'Type 1' ? 1 : 0)
  );
}

const byStyle = (fonts: Font[], style: FontStyle): Font[] =>
  fonts.toSorted((one, other) => distance(one, style) - distance(other, style));

function indexBy(fonts: Font[], namesOf: (font: Font) => string[]): Map<string, Font[]> {
  const index = new Map<string, Font[]>();
  for (const font of fonts) {
    for (const key of new Set(namesOf(font).map(nameKey))) index.set(key, [...(index.get(key) ?? []), font]);
  }
  return index;
}

/** Where fontconfig is not installed, the fonts are not `known`: nothing is then called missing, and no file is found. */
export class InstalledFonts {
  readonly known: boolean;
  readonly all: Font[];
  readonly #outlines: Font[];
  readonly #byFamily: Map<string, Font[]>;
  readonly #byName: Map<string, Font[]>;

  constructor(fonts: Font[] | undefined) {
    this.known = fonts !== undefined;
    this.all = fonts ?? [];
    this.#outlines = this.all.filter((font) => font.plainOutlines);
    this.#byFamily = indexBy(this.all, (font) => font.families);
    this.#byName = indexBy(this.#outlines, (font) => font.names);
  }

  /** The characters of a text that no font has, each once. */
  missingCharacters(text: string): string[] {
    if (!this.known) return [];
    const isDrawn = (character: string) => this.all.some((font) => draws(font, character));
    // A text shaper builds an accented letter from its parts.
    return visibleCharacters(text).filter((it) => !isDrawn(it) && !Array.from(it.normalize('NFD')).every(isDrawn));
  }

  /** Whether the family is generic, is installed, or has a metric-compatible one installed. */
  hasFamily(family: string): boolean {
    return !this.known || isGenericFamily(family) || familyKeys(family).some((key) => this.#byFamily.has(key));
  }

  /** The font with this PostScript name or full name. */
  named(name: string): Font | undefined {
    return byStyle(this.#byName.get(nameKey(name)) ?? [], {})[0];
  }

  /** The font that is nearest to a style in the family, or else in a metric-compatible one. It has all of `text`. */
  forFamily(family: string, style: FontStyle = {}, text = ''): Font | undefined {
    const characters = visibleCharacters(text);
    return familyKeys(family)
      .flatMap((key) => byStyle(this.#byFamily.get(key) ?? [], style))
      .find((font) => font.plainOutlines && characters.every((character) => draws(font, character)));
  }

  /** Of the fonts that have the most characters of a text, the one that is nearest to a style. */
  forText(text: string, style: FontStyle = {}): Font | undefined {
    const characters = visibleCharacters(text);
    let best: { font?: Font; count: number } = { count: 0 };
    for (const font of byStyle(this.#outlines, style)) {
      const count = characters.filter((character) => draws(font, character)).length;
      if (count === characters.length) return font;
      if (count > best.count) best = { font, count };
    }
    return best.font;
  }
}

let listed: { configuration: string | undefined; fonts: Promise<InstalledFonts> } | undefined;

/** Lists the fonts once for each process, as the libraries that draw with them do. */
export function installedFonts(): Promise<InstalledFonts> {
  const configuration = process.env.FONTCONFIG_FILE;
  if (listed && listed.configuration === configuration) return listed.fonts;
  const fonts = listFonts().then((list) => new InstalledFonts(list));
  listed = { configuration, fonts };
  fonts.catch(() => (listed = undefined));
  return fonts;
}

const maxShownCharacters = 10;

export function glyphWarning(characters: string[]): BuiltInWarning {
  const codeOf = (it: string) => (it.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  const shown = characters.slice(0, maxShownCharacters).map((it) => `${it} (U+${codeOf(it)})`);
  const more = characters.length > shown.length ? ` and ${characters.length - shown.length} more` : '';
  return { code: 'GlyphMissing', message: `No font was found for ${shown.join(', ')}${more}` };
}
