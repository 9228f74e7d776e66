// Draws a `text` element. librsvg gets a simple line as text, and anything else as outlines.
import { installedFonts } from '../fonts/index.js';
import type { Size } from '../imaging/geometry.js';
import type { Drawing } from './drawing.js';
import { listOf } from './lengths.js';
import { Outlines, shapeLetters } from './letters.js';
import type { Style } from './style.js';
import { readText, type Span, type TextContent } from './text-content.js';
import { placeLetters } from './text-layout.js';
import { escapeXml, tag, type SvgElement } from './tree.js';

function isBeyondLibrsvg({ element, style: { attributes, own, inherited } }: Span): boolean {
  const isSet = (value = 'auto') => !/^(auto|none|normal|alphabetic|baseline|0|0px)$/.test(value);
  return (
    element.name === 'textPath' ||
    ['x', 'y', 'dx', 'dy'].some((name) => listOf(attributes[name]).length > 1) ||
    [attributes.rotate, attributes.textLength, own['alignment-baseline'], own['baseline-shift']].some(isSet) ||
    ['dominant-baseline', 'text-transform', 'word-spacing'].some((name) => isSet(inherited[name]))
  );
}

/** The letters have had their spaces collapsed, which librsvg is told not to do again. */
async function asText({ letters, spans }: TextContent, drawing: Drawing): Promise<string> {
  const textBetween = (start: number, end: number) =>
    escapeXml(
      letters
        .slice(start, end)
        .map(({ text }) => text)
        .join(''),
    );
  let next = 0;
  async function write(span: Span): Promise<string> {
    let [content, written] = ['', span.start];
    for (let child = spans[++next]; child?.parent === span; child = spans[next]) {
      content += textBetween(written, child.start) + (await write(child));
      written = child.end;
    }
    // fontconfig has other ideas than a browser of what a generic or missing family stands for.
    const { attributes, inherited } = span.style;
    const family = (await drawing.fonts.chooserFor(span.style)(' '))?.defaultFamily;
    const style = family && `${attributes.style ?? ''};font-family:"${family}",${inherited['font-family'] ?? 'serif'}`;
    const own = { ...attributes, style: style ?? attributes.style, 'xml:space': 'preserve' };
    return tag(span.parent ? 'tspan' : 'text', own, content + textBetween(written, span.end));
  }
  return spans[0] ? write(spans[0]) : '';
}

function spansAround(span: Span): Span[] {
  const spans = [];
  for (let each: Span | undefined = span; each; each = each.parent) spans.push(each);
  return spans;
}

async function asOutlines(content: TextContent, style: Style, viewport: Size, drawing: Drawing, isClip: boolean) {
  await shapeLetters(content.letters, style, drawing);
  const bySpan = new Map<Span, { span: Span; outlines: Outlines; decoration: string }>();
  for (const [letter, matrix] of await placeLetters(content, viewport, drawing)) {
    const { span } = letter;
    if (!bySpan.has(span)) {
      const decoration = spansAround(span).map((each) => each.style.own['text-decoration']?.slice(0, 50));
      bySpan.set(span, {
        span,
        outlines: new Outlines(drawing),
        decoration: [...new Set(decoration)].join().slice(0, 200),
      });
    }
    const group = bySpan.get(span);
    group?.outlines.add(letter, matrix, group.decoration);
  }
  const groups = [...bySpan.values()];
  // A clipping path cannot hold a group.
  if (isClip) return tag('path', { ...style.attributes, d: groups.map(({ outlines }) => outlines.glyphs).join('') });
  const parts = groups.map(({ span, outlines }) => {
    const { fill = 'black', stroke = 'none' } = span.style.inherited;
    let markup = outlines.markup(stroke === 'none' ? fill : undefined);
    for (const {
      style: { attributes },
    } of spansAround(span).slice(0, -1)) {
      markup = tag('g', { ...attributes, id: undefined, transform: undefined }, markup);
    }
    drawing.budgets.output(markup.length);
    return markup;
  });
  return tag('g', style.attributes, parts.join(''));
}

export async function drawText(text: SvgElement, style: Style, viewport: Size, drawing: Drawing, isClip: boolean) {
  const content = readText(text, style, viewport, drawing);
  let needsOutlines = content.spans.some(isBeyondLibrsvg);
  let hasEmbeddedFont = false;
  for (const { style: spanStyle, text: character } of content.letters) {
    const font = await drawing.fonts.chooserFor(spanStyle)(character);
    if (font?.isEmbedded) hasEmbeddedFont = true;
  }
  const isVertical = /^(tb|vertical)/.test(style.inherited['writing-mode'] ?? '');
  // Without font files the letters' widths are guesses, which is worth it only where librsvg would draw nothing.
  const isOnPath = content.spans.some(({ path }) => path);
  if (isVertical || (!hasEmbeddedFont && !isOnPath && !(await installedFonts()).known)) {
    if (needsOutlines || hasEmbeddedFont) drawing.notDrawn('the exact layout of some text');
    needsOutlines = hasEmbeddedFont = false;
  }
  if ((style.inherited['text-shadow'] ?? 'none') !== 'none') drawing.notDrawn('text-shadow');
  if (needsOutlines || hasEmbeddedFont) return asOutlines(content, style, viewport, drawing, isClip);
  return asText(content, drawing);
}
