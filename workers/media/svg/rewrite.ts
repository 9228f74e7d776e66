// Rewrites a drawing so that librsvg draws it as Chromium does. docs/svg.md says what that covers.
import type { Warn } from '../../../shared/protocol/warnings.js';
import type { Budgets } from './budget.js';
import { cascadeOf, type Cascade } from './cascade.js';
import type { Drawing } from './drawing.js';
import { writeRoot } from './elements.js';
import { fontsOf } from './fonts.js';
import { htmlDefaults } from './html/defaults.js';
import { imageEmbedder, type OpenImage } from './images.js';
import { lengthOf, listOf } from './lengths.js';
import { defaultSize, statedSize } from './root.js';
import { readStyleSheets } from './style-sheets.js';
import { computeStyle, initialStyle, type Style } from './style.js';
import { isElement, parseSvg, targetOf, type SvgElement, type SvgTree } from './tree.js';

export interface Surroundings {
  openImage: OpenImage;
  /** Scratch space. */
  directory: string;
  budgets: Budgets;
}

/** Says whether an element holds text or a variable, and so is written anew for each `use` of it. */
function copyTest(tree: SvgTree, cascade: Cascade): (element: SvgElement) => boolean {
  const known = new Map<SvgElement, boolean>();
  const dependsOnParent = (value = '') => value.length < 2000 && /var\(|light-dark\(|color-mix\(/i.test(value);
  return function needsCopy(element: SvgElement): boolean {
    if (!known.has(element)) {
      known.set(element, false);
      const parts = [...element.children.filter(isElement), targetOf(element, tree) ?? element];
      const values = [...Object.values(element.attributes), ...cascade(element).map(({ value }) => value)];
      known.set(
        element,
        /^(text|foreignObject)$/.test(element.name) || values.some(dependsOnParent) || parts.some(needsCopy),
      );
    }
    return known.get(element) === true;
  };
}

/** The root's size is decided by its attributes, or else by its style, and librsvg is to see only the former. */
function withSizeInAttributes(style: Style): Style {
  const side = (name: string) => [style.attributes[name], style.own[name]].find((it) => lengthOf(it) !== undefined);
  const declarations = style.attributes.style?.replace(/(?<=^|;)(width|height):[^;]*/g, '');
  return {
    ...style,
    attributes: { ...style.attributes, width: side('width'), height: side('height'), style: declarations },
  };
}

export async function rewriteSvg(markup: string, { openImage, directory, budgets }: Surroundings, warn: Warn) {
  const tree = parseSvg(markup);
  if (!tree) return markup;
  const sizeOf = ({ attributes }: Pick<Style, 'attributes'>) => {
    const { width = defaultSize.width, height = defaultSize.height } = statedSize(attributes);
    return { width, height };
  };
  const { rules, fontFaces, animations } = readStyleSheets(tree, sizeOf(tree.root), warn, budgets.steps);
  const cascade = cascadeOf(rules, budgets.steps);
  const warnOfAnimation = () => warn('AnimationDropped', 'The SVG is animated, and is drawn without its animation');
  const drawing: Drawing = {
    tree,
    budgets,
    warn,
    notDrawn: (feature) => warn('FeatureNotDrawn', `The SVG uses ${feature}, which is not drawn`),
    fonts: fontsOf(fontFaces, budgets, warn),
    embedImage: imageEmbedder(openImage, directory, budgets.pixels, warn),
    styleOf(element, parent) {
      budgets.steps(100);
      const declarations = [...(element.language === 'html' ? htmlDefaults(element) : []), ...cascade(element)];
      const style = computeStyle(element, declarations, parent, budgets.steps);
      if (listOf(style.own['animation-name'] ?? style.own.animation).some((it) => animations.has(it)))
        warnOfAnimation();
      return style;
    },
  };

  // An animation that waits for a click or the like never starts in a picture.
  const starts = ({ name, attributes: { begin = '0' } }: SvgElement) =>
    /^(animate\w*|set)$/.test(name) && /(^|;)\s*[-+\d.]/.test(begin);
  if (tree.elements.some(starts)) warnOfAnimation();
  const links = ({ name, attributes }: SvgElement) =>
    name === 'include' || (name === 'link' && attributes.rel === 'stylesheet');
  if (markup.includes('<?xml-stylesheet') || tree.elements.some(links)) {
    warn('ExternalResourceSkipped', 'The SVG links to a style sheet or another file, which was not loaded');
  }

  const style = withSizeInAttributes(drawing.styleOf(tree.root, initialStyle));
  const written = await writeRoot(style, sizeOf(style), copyTest(tree, cascade), drawing);
  drawing.fonts.warnOfMissingGlyphs();
  return written;
}
