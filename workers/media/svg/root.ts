// The root element's size. librsvg is always told it in pixels, as it has rules of its own for units and missing sides.
import type { Size } from '../imaging/geometry.js';
import type { Attributes } from '../xml/xml.js';
import { isPhysical, lengthOf, viewBoxOf } from './lengths.js';

/** What a browser gives a picture that has no size. */
export const defaultSize = { width: 300, height: 150 };

export interface Root {
  /** The sides that the attributes decide, in CSS pixels. */
  size: Partial<Size>;
  isPhysical: boolean;
  /** The drawing at a size. */
  sized(size: Size): string;
  /** The drawing with no size, and a dot at its origin. librsvg gives it the size of all that it paints. */
  unsized(): string;
}

export function statedSize({ width: widthText, height: heightText, viewBox }: Attributes): Partial<Size> {
  const [width, height] = [widthText, heightText].map((text) => {
    const side = lengthOf(text);
    return side !== undefined && side > 0 ? side : undefined;
  });
  const box = viewBoxOf(viewBox);
  if (!box) return { width, height };
  const scale = width ? width / box.width : height ? height / box.height : 1;
  return { width: width ?? box.width * scale, height: height ?? box.height * scale };
}

/** A comment, a declaration, or a start tag, whose name is captured. */
const markupItem = /<!--[^]*?(?:-->|$)|<\?[^]*?(?:\?>|$)|<!(?:[^"'<>]+|"[^"]*"|'[^']*')*|<([\w.:-]+)/g;

/** Finds the root element without parsing the rest. A file in which there is none is left for librsvg to refuse. */
export function findRoot(markup: string): Root | undefined {
  const items = new RegExp(markupItem);
  let item = items.exec(markup);
  while (item && !item[1]) item = items.exec(markup);
  const name = item?.[1];
  if (!item || !name?.endsWith('svg')) return undefined;

  const attributes: Attributes = {};
  const attribute = /\s+([^\s=<>]+)\s*=\s*(?:"([^"]*)"|'([^']*)')|\s*(\/?>)/y;
  attribute.lastIndex = items.lastIndex;
  let start = markup.slice(0, items.lastIndex);
  let match = attribute.exec(markup);
  for (; match?.[1]; match = attribute.exec(markup)) {
    if (/^(width|height|viewBox)$/.test(match[1])) attributes[match[1]] = match[2] ?? match[3];
    else start += match[0];
  }
  if (!match) return undefined;
  const rest = (match[4] === '>' ? '' : `</${name}>`) + markup.slice(attribute.lastIndex);
  const dot = `<${name.replace(/svg$/, 'rect')} width=".01" height=".01" style="fill:#000;stroke:none"/>`;
  return {
    size: statedSize(attributes),
    isPhysical: isPhysical(attributes.width) || isPhysical(attributes.height),
    sized(size) {
      const { x, y, width, height } = viewBoxOf(attributes.viewBox) ?? { x: 0, y: 0, ...size };
      return `${start} width="${size.width}" height="${size.height}" viewBox="${x} ${y} ${width} ${height}">${rest}`;
    },
    unsized: () => `${start}>${dot}${rest}`,
  };
}
