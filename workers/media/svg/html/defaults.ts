// What a browser's own style sheet, and HTML's old attributes, say about the elements that labels use.
import { parseDeclarations, type Declaration } from '../style-sheets.js';
import type { SvgElement } from '../tree.js';

const heading = (size: number, margin: number) =>
  `display:block;font-weight:bold;font-size:${size}em;margin:${margin}em 0`;

const sheet = Object.entries({
  'html div section article header footer main nav aside figure figcaption dl dt form': 'display:block',
  'head style script title meta link template colgroup': 'display:none',
  body: 'display:block;margin:8px',
  p: 'display:block;margin:1em 0',
  center: 'display:block;text-align:center',
  blockquote: 'display:block;margin:1em 40px',
  dd: 'display:block;margin-left:40px',
  pre: 'display:block;margin:1em 0;white-space:pre;font-family:monospace',
  hr: 'display:block;margin:0.5em 0;border-top:1px solid #9a9a9a;border-bottom:1px solid #eee',
  h1: heading(2, 0.67),
  h2: heading(1.5, 0.83),
  h3: heading(1.17, 1),
  h4: heading(1, 1.33),
  h5: heading(0.83, 1.67),
  h6: heading(0.67, 2.33),
  ul: 'display:block;margin:1em 0;padding-left:40px;list-style-type:disc',
  ol: 'display:block;margin:1em 0;padding-left:40px;list-style-type:decimal',
  li: 'display:list-item',
  table: 'display:table;box-sizing:border-box;border-spacing:2px',
  'thead tbody tfoot': 'display:table-row-group',
  tr: 'display:table-row',
  td: 'display:table-cell;padding:1px;vertical-align:middle',
  th: 'display:table-cell;padding:1px;vertical-align:middle;font-weight:bold;text-align:center',
  img: 'display:inline-block',
  'b strong': 'font-weight:bolder',
  'i em cite var dfn': 'font-style:italic',
  'u ins': 'text-decoration:underline',
  's strike del': 'text-decoration:line-through',
  'code tt kbd samp': 'font-family:monospace',
  small: 'font-size:smaller',
  big: 'font-size:larger',
  sub: 'font-size:smaller;vertical-align:sub',
  sup: 'font-size:smaller;vertical-align:super',
  mark: 'background-color:yellow;color:black',
  nobr: 'white-space:nowrap',
});

const byName = new Map(sheet.flatMap(([names, css]) => names.split(' ').map((name) => [name, parseDeclarations(css)])));

const fontSizes = [10, 13, 16, 18, 24, 32, 48];

export function htmlDefaults({ name, attributes, parent }: SvgElement): Declaration[] {
  const { color, face, size, align, valign, bgcolor, width, height, border, cellspacing, href } = attributes;
  const row = name === 'td' || name === 'th' ? parent : undefined;
  const table = (row?.parent?.name === 'table' ? row.parent : row?.parent?.parent)?.attributes;
  const hints = {
    ...(name === 'a' && href !== undefined && { color: '#00e', 'text-decoration': 'underline' }),
    ...(name === 'font' && { color, 'font-family': face, 'font-size': fontSizes[Number(size) - 1]?.toString() }),
    ...(name === 'table' ? { 'border-spacing': cellspacing } : { 'text-align': align }),
    ...(name === 'table' && Number(border) > 0 && { border: `${Number(border)}px solid` }),
    ...(Number(table?.border) > 0 && { border: '1px solid' }),
    ...(/^(table|td|th|img)$/.test(name) && { width, height }),
    ...(/^[ou]l$/.test(name) && /^(li|[ou]l)$/.test(parent?.name ?? '') && { margin: '0' }),
    ...(name === 'hr' && size === '1' && { 'border-bottom': 'none' }),
    padding: table?.cellpadding,
    'vertical-align': valign,
    'background-color': bgcolor,
  };
  const hinted = Object.entries(hints).flatMap(([property, value]) => (value ? { name: property, value } : []));
  return [...(byName.get(name) ?? []), ...hinted];
}
