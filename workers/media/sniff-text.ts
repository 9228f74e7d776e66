import { isAscii, isUtf8 } from 'node:buffer';
import { decodeText, markedEncoding } from '../../shared/text/decode.js';
import { typesOf } from './formats.js';
import { hintedAmong, type Hints, type MediaType } from './media-type.js';
import { splitUtf16Runs } from './utf16-runs.js';

/** Types that nothing in the bytes tells from plain text. */
const plainTypes = typesOf(({ container }) => container === 'text');
const markupTypes = typesOf(({ container }) => container === 'markup');

const html = { mime: 'text/html', extension: 'html' };
const xml = { mime: 'text/xml', extension: 'xml' };
const json = { mime: 'application/json', extension: 'json' };

// eslint-disable-next-line no-control-regex -- these are the characters that text does not hold
const controls = /[\x00-\x08\x0e-\x19\x1c-\x1f]/g;
const htmlRoots = /^(html|head|body|meta|link|title|script|style|div|span|p|h[1-6]|table|ul|ol|a|b|br|img)$/;

/** The type of a file that begins with `head`, if it is text. `whole` says that nothing follows. */
export function sniffText(start: Buffer, whole: boolean, hints: Hints): MediaType | undefined {
  // An XMP packet that was copied out of a file may still have its padding of zero bytes.
  const padding = start.indexOf(0);
  const isPadded = padding > 0 && start.includes('RDF>') && start.subarray(padding).every((byte) => byte === 0);
  const head = isPadded ? start.subarray(0, padding) : start;
  const runs = splitUtf16Runs(head);
  const joined = runs?.map(({ bytes, isUtf16 }) => (isUtf16 ? Buffer.from(bytes.toString('utf16le')) : bytes));
  return (joined && sniffOneEncoding(Buffer.concat(joined), whole, hints)) ?? sniffOneEncoding(head, whole, hints);
}

function sniffOneEncoding(head: Buffer, whole: boolean, hints: Hints): MediaType | undefined {
  const marked = markedEncoding(head);
  if (!marked && head.includes(0)) return undefined;
  const text = marked ? decodeText(head) : head.toString('latin1');
  // A stray control character does not make a log binary. In random bytes, one in ten is a control character.
  if ((text.match(controls)?.length ?? 0) > text.length / 100) return undefined;
  // Any bytes can be read as UTF-16, but random bytes soon break a surrogate pair.
  if (marked && marked !== 'utf-8' && text.slice(0, -1).includes('\uFFFD')) return undefined;
  return { ...kindOf(text.trimStart(), whole, hints), charset: marked ?? narrowCharset(head, whole) };
}

function narrowCharset(head: Buffer, whole: boolean): string {
  if (whole && isAscii(head)) return 'us-ascii';
  // The head may end within a character.
  const cuts = whole ? [0] : [0, 1, 2, 3];
  return cuts.some((cut) => isUtf8(head.subarray(0, head.length - cut))) ? 'utf-8' : 'windows-1252';
}

function kindOf(text: string, whole: boolean, hints: Hints): MediaType {
  if (text.startsWith('{\\rtf')) return { mime: 'application/rtf', extension: 'rtf' };
  const plain = hintedAmong(plainTypes, hints);
  const root = rootElementOf(text)?.toLowerCase();
  if (root === 'svg' || root?.endsWith(':svg')) return { mime: 'image/svg+xml', extension: 'svg' };
  if (root === 'html' || /^<!doctype\s+html/i.test(text)) return html;
  if (/^<\?(xml|xpacket)\s/.test(text)) return xml;
  // A chat log also begins with something like <name>, but does not end in a tag.
  const looksLike = root && (htmlRoots.test(root) ? html : !whole || text.trimEnd().endsWith('>') ? xml : undefined);
  const markup = root && (plain ?? hintedAmong(markupTypes, hints) ?? looksLike);
  if (markup) return markup;
  if (isJson(text, whole)) return json;
  if (/<\/\w+>/.test(text) && hintedAmong(markupTypes, hints)?.mime === html.mime) return html;
  return plain ?? { mime: 'text/plain', extension: 'txt' };
}

/** The name of the first element, when only declarations and comments stand before it. */
export function rootElementOf(text: string): string | undefined {
  const prolog = /\s+|<\?.*?\?>|<!--.*?-->|<!doctype[^[>]*(\[.*?\]\s*)?>/isy;
  let start = 0;
  while (prolog.test(text)) start = prolog.lastIndex;
  return /^<([a-z_][\w.:-]*)(?=[\s/>])/i.exec(text.slice(start))?.[1];
}

function isJson(text: string, whole: boolean): boolean {
  if (!whole) return /^(\[\s*)*(\{\s*"[^"\n]*"\s*:|\[\s*("[^"\n]*"|-?[\d.]+)\s*,)/.test(text);
  if (!/^[[{]/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
