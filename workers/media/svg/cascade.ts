// Finds the declarations that apply to an element, weakest first.
import { compile, type Options } from 'css-select';
import { isTraversal, parse, SelectorType, type Selector } from 'css-what';
import type { Spend } from './budget.js';
import { listOf } from './lengths.js';
import { parseDeclarations, type Declaration, type Rule } from './style-sheets.js';
import { isElement, textOf, type SvgElement, type SvgNode } from './tree.js';

export type Cascade = (element: SvgElement) => Declaration[];

interface CompiledRule extends Rule {
  matches(element: SvgElement): boolean;
  specificity: number;
  order: number;
}

/** Every step through the tree is paid for, since a selector can visit most of it for each element. */
function adapterFor(spend: Spend): Options<SvgNode, SvgElement>['adapter'] {
  const paid = <Result>(result: Result, cost = 1) => (spend(cost), result);
  const childrenOf = (node?: SvgNode) => (node && isElement(node) ? paid(node.children, node.children.length) : []);
  return {
    isTag: isElement,
    getName: ({ name }) => paid(name),
    getAttributeValue({ attributes }, name) {
      const value = Object.hasOwn(attributes, name) ? attributes[name] : undefined;
      return paid(value, 1 + ((value?.length ?? 0) >> 6));
    },
    hasAttrib: ({ attributes }, name) => paid(Object.hasOwn(attributes, name)),
    getParent: ({ parent }) => paid(parent ?? null),
    getChildren: childrenOf,
    getSiblings: (node) => (isElement(node) && node.parent ? childrenOf(node.parent) : [node]),
    prevElementSibling: (node) => paid((isElement(node) && node.previous) || null),
    getText: (node) => paid(textOf(node), 1000),
    removeSubsets: (nodes) => nodes,
  };
}

/** `#id` or `.class`, for a part that is written so. The parser marks those as depending on quirks mode. */
const shorthandOf = (part: Selector) =>
  part.type === SelectorType.Attribute && part.ignoreCase === 'quirks'
    ? (part.name === 'id' ? '#' : '.') + part.value
    : '';

function specificityOf(parts: Selector[]): number {
  const weightOf = (part: Selector): number => {
    if (part.type === SelectorType.Attribute) return shorthandOf(part).startsWith('#') ? 1e6 : 1e3;
    if (part.type !== SelectorType.Pseudo) return part.type === SelectorType.Tag ? 1 : 0;
    if (part.name === 'where') return 0;
    return Array.isArray(part.data) ? Math.max(...part.data.map(specificityOf)) : 1e3;
  };
  return parts.reduce((sum, part) => sum + weightOf(part), 0);
}

/** An id, a class or a name that an element must have for the selector to match it, or else `*`. */
function keyOf(parts: Selector[]): string {
  const last = parts.slice(parts.findLastIndex(isTraversal) + 1);
  return last.map(shorthandOf).find(Boolean) ?? last.find((part) => part.type === SelectorType.Tag)?.name ?? '*';
}

export function cascadeOf(rules: Rule[], spend: Spend): Cascade {
  const options = { adapter: adapterFor(spend), xmlMode: true, relativeSelector: false };
  const byKey = new Map<string, CompiledRule[]>();
  for (const [order, rule] of rules.entries()) {
    spend(500 + 10 * rule.selector.length);
    try {
      const matches = compile<SvgNode, SvgElement>(rule.selector, options);
      const [parts = []] = parse(rule.selector);
      const key = keyOf(parts);
      if (!byKey.has(key)) byKey.set(key, []);
      byKey.get(key)?.push({ ...rule, matches, order, specificity: specificityOf(parts) });
    } catch {
      // The selector is malformed, or names a state such as `:focus` that no element of a still picture is in.
    }
  }

  const parsed = new Map<string, Declaration[]>();
  return (element) => {
    const { id = '', class: classes, style } = element.attributes;
    const keys = new Set(['*', element.name, `#${id}`, ...listOf(classes).map((name) => `.${name}`)]);
    const candidates = [...keys].flatMap((key) => byKey.get(key) ?? []);
    spend(candidates.length);
    if (style && !parsed.has(style)) parsed.set(style, parseDeclarations(style));
    const all = candidates
      .filter((rule) => rule.matches(element))
      .sort((a, b) => Number(b.isLayered) - Number(a.isLayered) || a.specificity - b.specificity || a.order - b.order)
      .flatMap(({ declarations }) => declarations)
      .concat(parsed.get(style ?? '') ?? []);
    spend(all.length);
    return [...all.filter(({ important }) => !important), ...all.filter(({ important }) => important)];
  };
}
