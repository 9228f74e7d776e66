// Decides which installed font draws each font that a PDF does not embed, and what has to be said about that.
import type { BuiltInWarning } from '../../../shared/protocol/warnings.js';
import { draws, glyphWarning, type Font, type InstalledFonts } from '../fonts/index.js';
import { familiesOf, isBuiltInCharacter, standardFamily, styleOf } from './font-names.js';
import type { FontUse } from './font-uses.js';

export interface FontChoice {
  /** Absent where PDFium's built-in font is used. */
  font?: Font;
  /** It is the font that the PDF names, or one with the same metrics. */
  isFaithful: boolean;
}

const descriptorFlags = { fixedPitch: 1, serif: 2, italic: 64 };
/** The suffix of the Noto CJK family for each Windows character set. The same character differs between them. */
const cjkRegions: Record<number, string> = { 128: 'JP', 129: 'KR', 134: 'SC', 136: 'TC' };

const isSymbolic = (name: string): boolean => /symbol|zapf/.test(standardFamily(name) ?? '');

/**
 * The characters that stay undrawn with a font. PDFium takes the Latin ones that a CJK font lacks from its own
 * Helvetica, and its Symbol and ZapfDingbats have all that their encodings name.
 */
function lacking({ name, characters }: FontUse, font?: Font): string[] {
  if (!font && isSymbolic(name)) return [];
  const all = [...characters];
  const hasLatin = !font || all.some((it) => /[\p{sc=Han}\p{sc=Hira}\p{sc=Kana}\p{sc=Hang}]/u.test(it));
  return all.filter((it) => !(hasLatin && isBuiltInCharacter(it)) && !(font && draws(font, it)));
}

/** PDFium draws the 14 standard fonts itself, which gives the same picture on every machine. */
export const needsNoFile = (use: FontUse): boolean =>
  isSymbolic(use.name) || (standardFamily(use.name) !== undefined && !use.hasUnknownCodes && lacking(use).length === 0);

export function chooseFont(use: FontUse, fonts: InstalledFonts, charset = 0): FontChoice {
  if (needsNoFile(use)) return { isFaithful: true };
  const name = readableName(use.name);
  const standard = standardFamily(name);
  const text = [...use.characters].join('');
  const region = cjkRegions[charset];
  const flagged = (flag: keyof typeof descriptorFlags) =>
    !region && !standard && (use.flags & descriptorFlags[flag]) > 0;
  const style = {
    bold: styleOf(name).bold,
    italic: styleOf(name).italic || flagged('italic'),
    serif: /times|min(cho|g|-)|s[ou]ng|simsun|batang|myeongjo/i.test(name) || flagged('serif'),
    monospace: standard === 'courier' || flagged('fixedPitch'),
  };

  const families = [...familiesOf(name), ...(standard ? [standard] : [])];
  const own = [fonts.named(name), ...families.map((family) => fonts.forFamily(family, style, text))];
  const font = own.find((it) => it && lacking(use, it).length === 0);
  if (font) return { font, isFaithful: true };

  // The built-in stand-in takes on the widths of the font that it replaces, so it is kept unless another has more.
  const isFaithful = standard !== undefined;
  if (lacking(use).length === 0) return { isFaithful };
  const regional = region ? [style.serif ? 'Serif' : 'Sans', 'Sans'].map((kind) => `Noto ${kind} CJK ${region}`) : [];
  const standIn = [
    ...regional.map((it) => fonts.forFamily(it, style, text)),
    fonts.forText(text, style),
    fonts.forText(lacking(use).join(''), style),
  ].reduce((best, it) => (lacking(use, it).length < lacking(use, best).length ? it : best), undefined);
  return { font: standIn, isFaithful };
}

/** A name should be UTF-8, but older files have it in the code page of the system that made them. */
function readableName(name: string): string {
  const text = Buffer.from(name, 'latin1').toString();
  return text.includes('\ufffd') ? name : text;
}

export function fontWarnings(chosen: { use: FontUse; choice: FontChoice }[], undrawn: string[]): BuiltInWarning[] {
  const namesOf = (list: typeof chosen) =>
    [...new Set(list.map(({ use }) => readableName(use.name) || 'a font with no name'))].join(', ');
  const replaced = chosen.filter(({ use, choice }) => !choice.isFaithful && !standardFamily(use.name));
  const characters = [...new Set([...chosen.flatMap(({ use, choice }) => lacking(use, choice.font)), ...undrawn])];
  // Such codes are places in the font's own file, which even a font with the same metrics does not share.
  const garbled = chosen.filter(
    ({ use, choice: { font } }) => use.hasUnknownCodes && !needsNoFile(use) && !font?.names.includes(use.name),
  );

  const warnings: BuiltInWarning[] = [];
  if (replaced.length) {
    const message = `Another font stands in for each that is neither embedded nor installed: ${namesOf(replaced)}`;
    warnings.push({ code: 'FontMissing', message });
  }
  if (characters.length) warnings.push(glyphWarning(characters));
  if (garbled.length) {
    const message = `Some of the text can be drawn only with its own font, which is not embedded: ${namesOf(garbled)}`;
    warnings.push({ code: 'GlyphMissing', message });
  }
  return warnings;
}
