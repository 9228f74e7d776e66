// Finds the fonts that a page lacks among the installed ones.
import { readFile } from 'node:fs/promises';
import type { BuiltInWarning } from '../../../shared/protocol/warnings.js';
import { installedFonts } from '../fonts/index.js';
import { chooseFont, fontWarnings, needsNoFile, type FontChoice } from './font-choice.js';
import type { FontFiles, FontMapper } from './font-mapper.js';
import { isAddedByPdfium, standardFamily, styleOf } from './font-names.js';
import { readFontUses, type FontUse } from './font-uses.js';
import type { Page } from './pdfium.js';

/** Further fonts of a page keep PDFium's stand-in, and are warned of. */
const maxFonts = 100;

/** PDFium cannot tell apart two fonts of one name, or Arial from Helvetica, so they share a file. */
function identityOf({ name }: FontUse): string {
  const standard = standardFamily(name);
  return standard ? JSON.stringify([standard, styleOf(name)]) : name;
}

function merged(uses: FontUse[]): FontUse[] {
  const byIdentity = new Map<string, FontUse>();
  for (const use of uses) {
    const first = byIdentity.get(identityOf(use)) ?? { ...use, characters: new Set<string>() };
    for (const character of [...use.characters, ...(use.valueCharacters ?? [])]) first.characters.add(character);
    first.hasUnknownCodes ||= use.hasUnknownCodes;
    byIdentity.set(identityOf(use), first);
  }
  return [...byIdentity.values()];
}

/** `load` gives the page, loaded anew with `files` if there are any. The page is left loaded with its fonts. */
export async function supplyFonts(load: (files?: FontFiles) => Page, mapper: FontMapper): Promise<BuiltInWarning[]> {
  const plain = readFontUses(load());
  const wanted = merged(plain.uses);
  if (wanted.every(needsNoFile)) return [];

  const fonts = await installedFonts();
  const choices = new Map<string, FontChoice>();
  const files: FontFiles = new Map();
  const contents = new Map<string, Buffer>();
  for (const use of wanted.slice(0, maxFonts)) {
    const choice = chooseFont(use, fonts, mapper.charsetOf(use.name));
    const { font } = choice;
    const data = font && (contents.get(font.path) ?? (await readFile(font.path)));
    if (data) contents.set(font.path, data);
    choices.set(identityOf(use), choice);
    files.set(use.name, data && { id: `${font.path}#${font.index}`, data, index: font.index });
  }

  // The warnings go by the file that PDFium has really loaded, since it renames a few fonts before it asks for them.
  const { uses, undrawnInValues } = contents.size ? readFontUses(load(files)) : plain;
  const names = new Set(plain.uses.map(({ name }) => name));
  const namedByPdf = uses.filter(({ name }) => names.has(name) && !isAddedByPdfium(name));
  return fontWarnings(
    namedByPdf.map((use) => {
      const choice = choices.get(identityOf(use));
      const isLoaded = !choice?.font || contents.get(choice.font.path)?.length === use.loadedBytes;
      return { use, choice: choice && isLoaded ? choice : { isFaithful: false } };
    }),
    undrawnInValues,
  );
}
