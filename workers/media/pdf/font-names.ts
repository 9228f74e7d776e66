// What the name of a font in a PDF says, as in `TimesNewRomanPS-BoldItalicMT` or `Calibri,Bold`.
import { nameKey } from '../fonts/families.js';

const standardName =
  /^(arial|helvetica|times(?:newroman)?|courier(?:new|std)?|symbol|zapfdingbats)(?:ps|mt|roman|regular|bold|italic|oblique)*$/;

/** For one of the 14 fonts that every reader has, or a usual alias: the key of the family's own name. */
export function standardFamily(name: string): string | undefined {
  const family = standardName.exec(nameKey(name))?.[1];
  return family === 'arial' ? 'helvetica' : family?.replace(/new(roman)?|std/, '');
}

/** The name without its style, cut where PDFium cuts it. */
export const stemOf = (name: string): string =>
  /^([^,]+),/.exec(name)?.[1] ??
  /^(.+)-/.exec(name)?.[1] ??
  name.replace(/ ?(Bold ?Italic|Bold|Italic|Reg(ular)?)$/, '');

/** The names under which the font's family may be installed, the most exact first. */
export function familiesOf(name: string): string[] {
  const family = name
    .replace(/-(Identity|Uni\w+-\w+|\w+-RKSJ)-[HV]$/, '')
    .replace(/[-, ]?(PS|MT|Regular|Roman|Book|Bold|Demi|Italic|Oblique)+$/, '');
  return [name, family, family.replace(/(PS|MT)+$/, ''), stemOf(name).replace(/(PS|MT)+$/, '')].filter(
    // A light or a condensed font is not served by the family's regular one.
    (it, index) => index < 3 || !/light|thin|black|heavy|cond|narrow|semi|medium/i.test(name.slice(it.length)),
  );
}

export const styleOf = (name: string) => ({
  bold: /bold|black|heavy|demi/i.test(name),
  italic: /italic|oblique/i.test(name) || /It$/.test(name),
});

/** PDFium names a font that it adds for a form value after its own stand-in. */
export const isAddedByPdfium = (name: string): boolean => /^Chrome?(Sans|Serif)/.test(name);

/** The characters of PDFium's built-in text fonts: those of PDF's standard Latin set. */
export const isBuiltInCharacter = (character: string): boolean =>
  /[ -~¡-ÿıŁłŒœŠšŸŽžƒˆˇ˘-˝–—‘’‚“”„†‡•…‰‹›⁄€™−ﬁﬂ]/.test(character);
