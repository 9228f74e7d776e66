// Computes an element's style from its declarations and its parent's style.
import type { Attributes } from '../xml/xml.js';
import type { Spend } from './budget.js';
import { defaultFontSize, lengthOf } from './lengths.js';
import { longhandsOf } from './shorthands.js';
import type { Declaration } from './style-sheets.js';
import type { SvgElement } from './tree.js';
import { simplified, withVariables } from './values.js';

export interface Style {
  /** The element's attributes with their values worked out, and all its declarations in `style`. */
  attributes: Attributes;
  /** The properties that the element sets, by a declaration or an attribute. */
  own: Attributes;
  /** The inherited properties that the layout of text reads. librsvg inherits the others. */
  inherited: Attributes;
  variables: ReadonlyMap<string, string | undefined>;
  fontSize: number;
}

export const initialStyle: Style = {
  attributes: {},
  own: {},
  inherited: { color: 'black', 'font-weight': '400' },
  variables: new Map(),
  fontSize: defaultFontSize,
};

const inheritedProperty =
  /^(color(-scheme)?|fill|stroke|font-(family|weight|style|stretch|variant|kerning)|line-height|(letter|word)-spacing|text-(align|anchor|transform|shadow|indent)|white-space|overflow-wrap|word-break|direction|writing-mode|dominant-baseline|visibility|list-style(-type)?|border-(collapse|spacing)|xml:space)$/;
/** The attributes that are not CSS values. */
const verbatim = /^(style|d|points|href|src|id|class|transform|content|in2?|result|data-.*|.*:.*)$/;
/** librsvg reads these as attributes, and would drop or misread them as declarations. */
const notDeclared = /^(transform.*|translate|rotate|scale|d|background.*|-.*)$/;
const initialValues = new Map(Object.entries({ fill: 'black', stroke: 'none', color: 'black', 'font-weight': '400' }));
const fontSizes = new Map(
  Object.entries({ 'xx-small': 9, 'x-small': 10, small: 13, medium: 16, large: 18, 'x-large': 24, 'xx-large': 32 }),
);
const maxVariableDepth = 100;
/** An inherited value is read again for each letter. */
const maxInheritedLength = 1000;

function variablesOf(declarations: Declaration[], parent: Style, spend: Spend): Style['variables'] {
  const pending = new Map(declarations.filter(({ name }) => name.startsWith('--')).map((it) => [it.name, it.value]));
  if (pending.size === 0) return parent.variables;
  spend(parent.variables.size);
  const variables = new Map(parent.variables);
  function lookUp(name: string, depth: number): string | undefined {
    const value = pending.get(name);
    if (value === undefined || value === 'inherit' || depth > maxVariableDepth) return variables.get(name);
    // A variable is unset while it is worked out, so one that refers to itself ends there.
    pending.delete(name);
    variables.delete(name);
    spend(value.length);
    const resolved = value === 'initial' ? undefined : withVariables(value, (other) => lookUp(other, depth + 1));
    variables.set(name, resolved);
    return resolved;
  }
  for (const name of pending.keys()) lookUp(name, 0);
  return variables;
}

function fontSizeOf(value: string, outer: number): number | undefined {
  if (value === 'larger' || value === 'smaller') return value === 'larger' ? outer * 1.2 : outer / 1.2;
  return value === 'inherit' ? outer : (fontSizes.get(value) ?? lengthOf(value, outer, outer));
}

/** The form in which a property passes to children. */
function inheritable(name: string, value: string, parent: Style, fontSize: number): string | undefined {
  const outer = parent.inherited[name];
  if (value === 'inherit' || (name === 'color' && /^currentcolor$/i.test(value))) return outer;
  if (name === 'font-weight') {
    const [bolder, lighter] = [Number(outer) < 550 ? '700' : '900', Number(outer) < 550 ? '100' : '400'];
    const named: Attributes = { normal: '400', bold: '700', bolder, lighter };
    return Number(value) > 0 ? value : (named[value] ?? outer);
  }
  const isLength = /^(line-height|(letter|word)-spacing)$/.test(name) && /\D$/.test(value);
  const pixels = isLength ? lengthOf(value, fontSize, fontSize) : undefined;
  return pixels === undefined ? value : `${pixels}px`;
}

export function computeStyle(element: SvgElement, declarations: Declaration[], parent: Style, spend: Spend): Style {
  const variables = variablesOf(declarations, parent, spend);
  const scheme =
    declarations.findLast(({ name }) => name === 'color-scheme')?.value ?? parent.inherited['color-scheme'];
  const isDark = scheme !== undefined && scheme.includes('dark') && !scheme.includes('light');
  const context = { fontSize: parent.fontSize, currentColour: parent.inherited.color ?? 'black', isDark };
  function resolve(name: string, written: string): string {
    const value = withVariables(written, (variable) => variables.get(variable)) ?? 'unset';
    spend(value.includes('(') ? value.length : 1 + (value.length >> 6));
    if (value === 'initial') return initialValues.get(name) ?? value;
    if (value !== 'unset' && value !== 'revert') return simplified(value, context);
    return /^(fill|stroke|font|color|text|marker)/.test(name) ? 'inherit' : name.endsWith('opacity') ? '1' : 'none';
  }
  const colour = declarations.findLast(({ name }) => name === 'color')?.value ?? element.attributes.color;
  const ownColour = colour && inheritable('color', resolve('color', colour), parent, 0);
  const resolveAfterColour = (name: string, value: string) =>
    name === 'color' && value === colour && ownColour ? ownColour : resolve(name, value);
  if (ownColour) context.currentColour = ownColour;

  const attributes = { ...element.attributes };
  const properties: [string, string][] = [];
  for (const [name, value = ''] of element.language === 'svg' ? Object.entries(attributes) : []) {
    if (!verbatim.test(name)) attributes[name] = resolveAfterColour(name, value.trim());
    if (name !== 'transform' && name !== 'white-space') properties.push([name, attributes[name] ?? '']);
  }
  const declared = declarations.flatMap(({ name, value }) =>
    name.startsWith('--') ? [] : longhandsOf(name, resolveAfterColour(name, value)),
  );
  const own: Attributes = {};
  let { inherited, fontSize } = parent;
  for (const [name, value] of [...properties, ...declared]) {
    if (value) own[name] = value;
    if (name === 'font-size') fontSize = fontSizeOf(value, parent.fontSize) ?? fontSize;
  }
  for (const [name, value = ''] of Object.entries(own)) {
    if (!inheritedProperty.test(name) || value.length > maxInheritedLength) continue;
    if (inherited === parent.inherited) inherited = { ...inherited };
    inherited[name] = inheritable(name, value, parent, fontSize);
  }

  // All are passed on in order, so that librsvg falls back to an earlier one when a later one is not valid.
  const passedOn = declared.filter(([name]) => !notDeclared.test(name)).map(([name, value]) => `${name}:${value}`);
  if (own['font-size'] || !element.parent) passedOn.push(`font-size:${fontSize}px`);
  return { attributes: { ...attributes, style: passedOn.join(';') || undefined }, own, inherited, variables, fontSize };
}
