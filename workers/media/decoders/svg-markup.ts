import { decodeXml } from '../xml/markup.js';
import type { Size } from '../imaging/geometry.js';

/** The drawing as librsvg needs it. */
export function normaliseSvg(bytes: Buffer): string {
  const markup = decodeXml(bytes)
    .replace(/^\s*<\?xml\s[^>]*>/, '')
    // Many fonts misplace an accent that is stored apart from its letter, as macOS often stores it.
    .replace(/\p{L}\p{M}{1,8}/gu, (letter) => letter.normalize());
  // libvips looks for `<svg` only within the first bytes.
  return `<!--<svg-->${markup}`;
}

/** With neither a view box nor both sides, a drawing keeps its size however large its canvas. This gives it the box. */
export function withViewBox(markup: string, { width, height }: Size): string | undefined {
  const root = rootTagOf(markup);
  if (!root) return undefined;
  const [tag] = root;
  const hasSide = (side: string) => new RegExp(`\\s${side}\\s*=\\s*["'][^"'%]+["']`).test(tag);
  if (/\sviewBox\s*=/.test(tag) || (hasSide('width') && hasSide('height'))) return undefined;
  const end = root.index + tag.length - 1;
  return `${markup.slice(0, end)} viewBox="0 0 ${width} ${height}"${markup.slice(end)}`;
}

function rootTagOf(markup: string): RegExpExecArray | undefined {
  for (const match of markup.matchAll(/<!--[^]*?-->|<(?:\w+:)?svg\b[^<>]*>/g)) {
    if (!match[0].startsWith('<!--')) return match[0].endsWith('/>') ? undefined : match;
  }
  return undefined;
}
