// Reads a drawing's style sheets into a flat list of rules, as they apply on a screen in light mode.
import * as css from 'css-tree';
import type { Warn } from '../../../shared/protocol/warnings.js';
import type { Size } from '../imaging/geometry.js';
import { budgetOf, type Spend } from './budget.js';
import { lengthOf } from './lengths.js';
import { textOf, type SvgTree } from './tree.js';
import { splitValue } from './values.js';

export interface Declaration {
  name: string;
  value: string;
  important?: boolean;
}

export interface Rule {
  selector: string;
  declarations: Declaration[];
  /** A rule in a cascade layer yields to every rule outside one. */
  isLayered: boolean;
}

export interface StyleSheets {
  rules: Rule[];
  /** The descriptors of each `@font-face`. */
  fontFaces: Map<string, string>[];
  /** The names of the `@keyframes`. */
  animations: Set<string>;
}

/** The parser keeps its positions in 24 bits. */
const maxCssLength = 2 ** 24 - 1;

/** Values and selectors are left as text. The parser reads the whole source again for each fault that it reports. */
function parse(text: string, spend: Spend): css.CssNode {
  budgetOf(maxCssLength, 'characters in a style sheet')(text.length);
  spend(2000);
  const onParseError = () => spend(500 + text.length / 10);
  return css.parse(text, { onParseError, parseValue: false, parseRulePrelude: false, parseAtrulePrelude: false });
}

const propertyOf = (name: string) => (name.startsWith('--') ? name : name.toLowerCase());
const withoutComments = (text: string) => text.replace(/\/\*[^]*?(?:\*\/|$)/g, ' ').trim();
const rawText = (node: css.CssNode | null) => (node?.type === 'Raw' ? withoutComments(node.value) : '');
const childrenOf = (node: css.CssNode | null) => (node && 'children' in node ? (node.children?.toArray() ?? []) : []);

function declarationsOf(block: css.CssNode | null): Declaration[] {
  return childrenOf(block).flatMap((node) => {
    if (node.type !== 'Declaration') return [];
    return { name: propertyOf(node.property), value: rawText(node.value), important: Boolean(node.important) };
  });
}

/** Reads a `style` attribute. Each call of the full parser costs as much as the longest text that it has ever read. */
export function parseDeclarations(text: string): Declaration[] {
  return splitValue(withoutComments(text), ';').flatMap((declaration) => {
    const colon = declaration.indexOf(':');
    const [value = '', important] = declaration.slice(colon + 1).split(/!\s*important$/i);
    const name = propertyOf(declaration.slice(0, colon).trim());
    return colon > 0 ? { name, value: value.trim(), important: important !== undefined } : [];
  });
}

export function readStyleSheets({ elements }: SvgTree, viewport: Size, warn: Warn, spend: Spend): StyleSheets {
  const sheets: StyleSheets = { rules: [], fontFaces: [], animations: new Set() };

  function readBlock(block: css.CssNode | null, isLayered: boolean, outer?: string): void {
    const declarations = declarationsOf(block);
    if (outer && declarations.length > 0) {
      for (const selector of splitValue(outer, ',')) sheets.rules.push({ selector, declarations, isLayered });
    }
    for (const node of childrenOf(block)) {
      if (node.type === 'Rule') readBlock(node.block, isLayered, nested(rawText(node.prelude), outer, spend));
      // The parser knows a nested rule only if it starts with `&`, and leaves the others as text.
      if (node.type === 'Raw' && outer && node.value.includes('{')) {
        spend(10 * node.value.length);
        readBlock(parse(node.value, spend), isLayered, outer);
      }
      if (node.type !== 'Atrule') continue;
      const [name, prelude] = [node.name.toLowerCase(), rawText(node.prelude)];
      const holds = name === 'media' ? matchesMedia(prelude, viewport) : name === 'supports' && !/^not\b/.test(prelude);
      if (holds || name === 'layer') readBlock(node.block, isLayered || name === 'layer', outer);
      if (name.endsWith('keyframes')) sheets.animations.add(prelude);
      if (name === 'font-face')
        sheets.fontFaces.push(new Map(declarationsOf(node.block).map((d) => [d.name, d.value])));
      if (name === 'import') warn('ExternalResourceSkipped', 'The SVG imports a style sheet, which was not loaded');
    }
  }

  for (const element of elements) {
    const { type = 'text/css', media = 'all' } = element.attributes;
    if (element.name !== 'style' || !/^(text\/css|$)/i.test(type) || !matchesMedia(media, viewport)) continue;
    readBlock(parse(textOf(element), spend), false);
  }
  return sheets;
}

function nested(selectors: string, outer: string | undefined, spend: Spend): string {
  if (!outer) return selectors;
  spend(selectors.length * outer.length);
  return splitValue(selectors, ',')
    .map((selector) => (selector.includes('&') ? selector : `& ${selector}`).replaceAll('&', () => `:is(${outer})`))
    .join();
}

const trueConditions =
  /^(all|screen|color|prefers-color-scheme:light|prefers-[\w-]+:no-preference|forced-colors:none|)$/;

function matchesMedia(queries: string, viewport: Size): boolean {
  function holds(condition: string): boolean {
    const [, bound, side, operator = '', length] = /^(min-|max-)?(width|height)(:|[<>]=?)(.+)$/.exec(condition) ?? [];
    if (!side) return trueConditions.test(condition);
    const excess = viewport[side as keyof Size] - (lengthOf(length) ?? NaN);
    if (excess === 0) return operator === ':' || operator.endsWith('=');
    return excess > 0 ? bound === 'min-' || operator.startsWith('>') : bound === 'max-' || operator.startsWith('<');
  }
  return queries.split(',').some((text) => {
    const query = text.trim().toLowerCase();
    const conditions = query.replace(/^(only|not)\b/, '').split(/\band\b/);
    return conditions.every((condition) => holds(condition.replace(/[\s()]/g, ''))) !== query.startsWith('not');
  });
}
