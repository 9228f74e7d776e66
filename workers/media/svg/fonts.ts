// Chooses the font for each character, among those that the drawing embeds and those that are installed.
import { readFile } from 'node:fs/promises';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { isGenericFamily } from '../fonts/families.js';
import { glyphWarning, installedFonts, visibleCharacters, type Font } from '../fonts/index.js';
import type { Budgets } from './budget.js';
import type { Face } from './face.js';
import { bytesOfDataUrl } from './images.js';
import { listOf } from './lengths.js';
import type { Style } from './style.js';
import { splitValue, unquoted } from './values.js';
import { unpackFont } from './web-fonts.js';

/** A font as it serves one style. */
export interface Choice {
  isEmbedded: boolean;
  /** The family's name, if it is one of those that stand in for a generic family. */
  defaultFamily?: string;
  /** The style asks for what the font is not, so the outlines are thickened or slanted. */
  fakesBold: boolean;
  fakesItalic: boolean;
  load(): Promise<Face>;
}

/** Undefined if no font with plain outlines has the character, as with colour emoji. */
export type FontChooser = (character: string) => Promise<Choice | undefined>;

export type Fonts = ReturnType<typeof fontsOf>;

type FontFace = Map<string, string>;

/** What Chromium takes for a generic family: the first of these that is installed under this very name. */
const defaultFamilies = {
  serif: ['Times New Roman', 'Liberation Serif', 'DejaVu Serif', 'Noto Serif'],
  sans: ['Arial', 'Liberation Sans', 'DejaVu Sans', 'Noto Sans'],
  system: ['DejaVu Sans', 'Noto Sans', 'Liberation Sans'],
  monospace: ['DejaVu Sans Mono', 'Noto Sans Mono', 'Liberation Mono'],
};

function kindOf(generic: string): keyof typeof defaultFamilies {
  if (/mono/i.test(generic)) return 'monospace';
  return /^(ui-)?serif$/i.test(generic) ? 'serif' : /sans-serif/i.test(generic) ? 'sans' : 'system';
}

const newFace = async (bytes: Uint8Array, index?: number) => new (await import('./face.js')).Face(bytes, index);
const isItalic = (style = '') => /italic|oblique/.test(style);

function weightsOf(rule: FontFace): [number, number] {
  const [low = 400, high = low] = listOf(rule.get('font-weight')).map(
    (it) => Number(it) || (it === 'bold' ? 700 : 400),
  );
  return [low, high];
}

function covers(rule: FontFace, character: string): boolean {
  const code = character.codePointAt(0) ?? 0;
  return listOf(rule.get('unicode-range') ?? 'U+??????').some((range) => {
    const [first = '', last = first] = range.slice(2).split('-');
    return code >= parseInt(first.replaceAll('?', '0'), 16) && code <= parseInt(last.replaceAll('?', 'f'), 16);
  });
}

function remembered<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => (known.has(key) ? known.get(key) : known.set(key, compute(key)).get(key)) as Value;
}

/** HarfBuzz copies a font into memory that only the garbage collector frees, so a process reads each installed one once. */
const loadInstalled = remembered(async ({ path, index }: Font) => newFace(await readFile(path), index));

export function fontsOf(rules: FontFace[], budgets: Budgets, warn: Warn) {
  const missing = new Set<string>();

  /** A font that is only linked, and is not installed either, gives `linked`. */
  const loadRule = remembered(async (rule: FontFace): Promise<Face | 'linked' | undefined> => {
    let isLinked = false;
    for (const source of splitValue(rule.get('src') ?? '', ',')) {
      const [, kind, argument = ''] = /^(url|local)\(\s*("[^"]*"|'[^']*'|[^)]*)/i.exec(source) ?? [];
      const local = kind === 'local' && (await installedFonts()).named(unquoted(argument));
      if (local) return loadInstalled(local);
      const stored = bytesOfDataUrl(unquoted(argument));
      isLinked ||= kind !== 'local' && !stored && !unquoted(argument).startsWith('#');
      const bytes = stored && (await unpackFont(stored, budgets.fontBytes));
      if (bytes) budgets.steps(10_000);
      const face = bytes && (await newFace(bytes));
      if (face?.hasColour) warn('FeatureNotDrawn', 'The SVG embeds a colour font, whose colours are not drawn');
      if (face && !face.isEmpty) return face;
    }
    return isLinked ? 'linked' : undefined;
  });

  /** The rule that has the character. Else `linked`, or `partial` if the family is embedded without it. */
  async function embedded(family: string, weight: number, italic: boolean, character: string) {
    const distance = (rule: FontFace) => {
      const [low, high] = weightsOf(rule);
      return Math.max(low - weight, weight - high, 0) + (isItalic(rule.get('font-style')) === italic ? 0 : 1000);
    };
    const named = rules.filter(
      (rule) => unquoted(rule.get('font-family') ?? '').toLowerCase() === family.toLowerCase(),
    );
    let outcome: 'linked' | 'partial' | undefined;
    // Of two rules that fit equally well, the later one comes first.
    for (const rule of named.reverse().sort((one, other) => distance(one) - distance(other))) {
      budgets.steps(rule.get('unicode-range')?.length ?? 1);
      const face = covers(rule, character) ? await loadRule(rule) : 'partial';
      if (typeof face === 'object' && face.has(character)) return rule;
      if (face && outcome !== 'linked') outcome = face === 'linked' ? face : 'partial';
    }
    return outcome;
  }

  const chooserFor = remembered((key: string): FontChooser => {
    const [list, weight, italic] = JSON.parse(key) as [string, number, boolean];
    const families = splitValue(list, ',').map(unquoted);
    const kind = kindOf(families.find(isGenericFamily) ?? 'serif');
    const wanted = { bold: weight >= 600, italic, serif: kind === 'serif', monospace: kind === 'monospace' };
    const fromFile = remembered((font: Font) => ({
      isEmbedded: false,
      defaultFamily: Object.values(defaultFamilies)
        .flat()
        .find((name) => font.families.join() === name),
      fakesBold: wanted.bold && font.weight < 150,
      fakesItalic: italic && !font.italic,
      load: () => loadInstalled(font),
    }));
    const fromRule = remembered((rule: FontFace) => ({
      isEmbedded: true,
      fakesBold: wanted.bold && weightsOf(rule)[1] < 600,
      fakesItalic: italic && !isItalic(rule.get('font-style')),
      load: () => loadRule(rule) as Promise<Face>,
    }));

    return remembered(async (character: string) => {
      const installed = await installedFonts();
      budgets.steps((families.length + 1) * (rules.length + 50));
      const usual = (of: keyof typeof defaultFamilies) =>
        defaultFamilies[of].flatMap((name) => {
          const font = installed.forFamily(name, wanted, character);
          return font?.families.includes(name) ? font : [];
        })[0];
      const isVisible = visibleCharacters(character).length > 0;
      let isAnswered = families.length === 0 || !isVisible;
      for (const family of families) {
        const found = await embedded(family, weight, italic, character);
        if (typeof found === 'object') return fromRule(found);
        const isInstalled = installed.hasFamily(family);
        if (found === 'linked' && !isInstalled && isVisible) {
          warn('ExternalResourceSkipped', `The SVG links to the font ${family}, which was not loaded`);
        }
        isAnswered ||= isInstalled || found !== undefined;
        const font = isGenericFamily(family) ? usual(kindOf(family)) : installed.forFamily(family, wanted, character);
        if (font) return fromFile(font);
      }
      if (!isAnswered) warn('FontMissing', `No font was found for the font-family ${list}`);
      if (installed.missingCharacters(character).length > 0) missing.add(character);
      const font = usual(kind) ?? installed.forText(character, wanted);
      return font && fromFile(font);
    });
  });

  return {
    chooserFor: ({ inherited }: Style): FontChooser => {
      const font = [
        inherited['font-family'] ?? '',
        Number(inherited['font-weight']),
        isItalic(inherited['font-style']),
      ];
      return chooserFor(JSON.stringify(font));
    },
    warnOfMissingGlyphs(): void {
      const { code, message } = glyphWarning([...missing]);
      if (missing.size > 0) warn(code, message);
    },
  };
}
