/** Font names are compared without case, spaces and punctuation, since each file format writes them its own way. */
export const nameKey = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The families of one row have the same letter widths, so one replaces another without moving any text. */
const metricCompatible = [
  'Arial, Helvetica, Liberation Sans, Arimo, Nimbus Sans, Nimbus Sans L, TeX Gyre Heros, Albany, Albany AMT',
  'Times New Roman, Times, Liberation Serif, Tinos, Nimbus Roman, Nimbus Roman No9 L, TeX Gyre Termes, Thorndale',
  'Courier New, Courier, Liberation Mono, Cousine, Nimbus Mono PS, Nimbus Mono L, TeX Gyre Cursor, Cumberland',
  'Arial Narrow, Helvetica Narrow, Liberation Sans Narrow, Nimbus Sans Narrow, TeX Gyre Heros Cn',
  'Calibri, Carlito',
  'Cambria, Caladea',
  'Georgia, Gelasio',
  'Symbol, Standard Symbols PS',
  'ITC Zapf Dingbats, Zapf Dingbats, D050000L',
  'Palatino, Palatino Linotype, Book Antiqua, P052, URW Palladio L, TeX Gyre Pagella',
  'ITC Avant Garde Gothic, Avant Garde, URW Gothic, TeX Gyre Adventor',
  'ITC Bookman, Bookman, Bookman Old Style, URW Bookman, TeX Gyre Bonum',
  'New Century Schoolbook, New Century Schlbk, Century Schoolbook, C059, TeX Gyre Schola',
  'ITC Zapf Chancery, Zapf Chancery, Z003, TeX Gyre Chorus',
].map((row) => row.split(',').map(nameKey));

/** The keys of a family and of those that can replace it, the best first. */
export function familyKeys(family: string): string[] {
  const key = nameKey(family);
  return [...new Set([key, ...(metricCompatible.find((row) => row.includes(key)) ?? [])])];
}

/** CSS's names for "any font of this kind", and those that browsers give to the system's own font. */
export const isGenericFamily = (family: string): boolean =>
  /^((ui)?(sans|serif|sansserif|mono|monospace|rounded)|cursive|fantasy|math|emoji|systemui|applesystem|blinkmacsystemfont)$/.test(
    nameKey(family),
  );
