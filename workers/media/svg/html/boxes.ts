// Reads the HTML in a `foreignObject` into blocks and paragraphs of shaped letters.
import type { Drawing } from '../drawing.js';
import type { Metrics } from '../face.js';
import type { EmbeddedImage } from '../images.js';
import { lengthOf } from '../lengths.js';
import { metricsOf, newLetter, shapeLetters, transformedText, type Letter } from '../letters.js';
import type { Style } from '../style.js';
import { isElement, type SvgElement } from '../tree.js';

/** What the inline elements around a letter add to it. */
export interface Inline {
  style: Style;
  metrics: Metrics;
  /** How far its baseline lies below the line's. */
  shift: number;
  decoration: string;
  background?: string;
}

/** A letter, a line break (`\n`), a gap with no text, or an inline block that stands in the line as a letter does. */
export type Item = Letter & { inline: Inline; block?: Block };

export interface Paragraph {
  /** That of the block which holds it. */
  inline: Inline;
  items: Item[];
}

export interface Block {
  element: SvgElement;
  style: Style;
  display: string;
  children: (Block | Paragraph)[];
  image?: EmbeddedImage;
  /** A list item's bullet or number. */
  marker?: Paragraph;
}

export const isBlock = (box: Block | Paragraph): box is Block => 'element' in box;

const unsupportedElement = /^(iframe|video|audio|canvas|object|embed|input|select|textarea|button|progress|meter)$/;
/** For each property, the values that the layout ignores although they change the picture. */
const unsupportedValues = Object.entries({
  position: /absolute|fixed/,
  display: /grid/,
  float: /left|right/,
  'flex-wrap': /^wrap/,
  'writing-mode': /^(vertical|tb|sideways)/,
  transform: /\(/,
  filter: /\(/,
  'background-image': /\(/,
  'box-shadow': /\d/,
  'text-shadow': /\d/,
  'text-overflow': /ellipsis/,
  'column-count': /[2-9]/,
});

export const paintOf = (colour: string | undefined, { inherited }: Style): string | undefined =>
  /^(transparent|none|initial|inherit|)$/.test(colour ?? '')
    ? undefined
    : colour?.replace(/^currentcolor$/i, inherited.color ?? '');

function addText(items: Item[], text: string, inline: Inline): void {
  const mode = inline.style.inherited['white-space'] ?? '';
  const [keepsSpaces, keepsBreaks] = [/^(pre(-wrap)?|break-spaces)$/.test(mode), /^(pre|break)/.test(mode)];
  const spaced = transformedText(text, inline.style).replace(
    keepsBreaks ? /\t/g : /[\t\n]/g,
    keepsSpaces ? '    ' : ' ',
  );
  for (const character of spaced) {
    const isCollapsed = character === ' ' && !keepsSpaces && /[ \n]/.test(items.at(-1)?.text ?? ' ');
    if (!isCollapsed) items.push({ ...newLetter(character, inline.style), inline });
  }
}

async function shaped(paragraph: Paragraph, drawing: Drawing): Promise<Paragraph> {
  const letters = paragraph.items.filter(({ block, text }) => !block && text !== '\n' && text !== '');
  await shapeLetters(letters, paragraph.inline.style, drawing);
  return paragraph;
}

export async function readBlock(
  element: SvgElement,
  style: Style,
  drawing: Drawing,
  outerDecoration = '',
): Promise<Block> {
  const display = style.own.display ?? 'block';
  const block: Block = { element, style, display, children: [] };
  const decoration = `${outerDecoration} ${style.own['text-decoration'] ?? ''}`.slice(-100);
  const outermost: Inline = { style, metrics: await metricsOf(style, drawing), shift: 0, decoration };
  let items: Item[] = [];
  let count = Number(element.attributes.start) || 1;

  async function endParagraph(): Promise<void> {
    if (items.length > 0) block.children.push(await shaped({ inline: outermost, items }, drawing));
    items = [];
  }

  async function addBlock(child: SvgElement, childStyle: Style, inline: Inline): Promise<void> {
    const inner = await readBlock(child, childStyle, drawing, inline.decoration);
    const { 'list-style': shorthand = '', 'list-style-type': type = '' } = childStyle.inherited;
    if (inner.display === 'list-item' && !(shorthand + type).includes('none')) {
      inner.marker = { inline, items: [] };
      addText(inner.marker.items, type === 'decimal' ? `${count++}.\u00a0` : '•\u00a0\u00a0', inline);
      await shaped(inner.marker, drawing);
    }
    if (inner.display.startsWith('inline') && !display.endsWith('flex')) {
      items.push({ ...newLetter('\ufffc', childStyle), inline, block: inner });
    } else {
      await endParagraph();
      block.children.push(inner);
    }
  }

  async function addChildren(parent: SvgElement, inline: Inline): Promise<void> {
    for (const child of parent.children) {
      if (!isElement(child)) {
        drawing.budgets.steps(50 * child.length);
        addText(items, child, inline);
        continue;
      }
      const childStyle = drawing.styleOf(child, inline.style);
      const { own, fontSize } = childStyle;
      if (own.display === 'none' || child.name === 'style') continue;
      for (const [name, values] of unsupportedValues) {
        if (values.test(own[name] ?? '')) drawing.notDrawn(`${name} in a foreignObject`);
      }
      if (child.language !== 'html' || unsupportedElement.test(child.name)) {
        drawing.notDrawn(`<${child.name}> in a foreignObject`);
      } else if (child.name === 'br') items.push({ ...newLetter('\n', childStyle), inline });
      else if (
        /^(inline|contents)$/.test(own.display ?? 'inline') &&
        child.name !== 'img' &&
        !display.endsWith('flex')
      ) {
        const raise = { sub: -inline.style.fontSize / 5 - 1, super: inline.style.fontSize / 3 + 1 };
        const align = own['vertical-align'];
        const inner = {
          style: childStyle,
          metrics: await metricsOf(childStyle, drawing),
          shift: inline.shift - (fontSize > 0 && (align === 'sub' || align === 'super') ? raise[align] : 0),
          decoration: `${inline.decoration} ${own['text-decoration'] ?? ''}`.slice(-100),
          background: paintOf(own['background-color'], childStyle) ?? inline.background,
        };
        const addGap = (name: string, within: Inline) => {
          const advance = lengthOf(own[name], fontSize);
          if (advance) items.push({ ...newLetter('', childStyle), inline: within, advance });
        };
        addGap('margin-left', inline);
        addGap('padding-left', inner);
        await addChildren(child, inner);
        addGap('padding-right', inner);
        addGap('margin-right', inline);
      } else await addBlock(child, childStyle, inline);
    }
  }

  if (element.name === 'img') block.image = await drawing.embedImage(element.attributes.src);
  await addChildren(element, outermost);
  await endParagraph();
  return block;
}
