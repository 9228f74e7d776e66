import { createReadStream } from 'node:fs';
import { withByteSource, type ByteSource } from './byte-source.js';

const previewHeaderSignature = 0xc5d0d3c6;
const edgeBytes = 4096;

/** Where the program lies. An EPS with a TIFF or WMF preview starts with a header that says so. */
function programIn(source: ByteSource): { start: number; end: number; hasStatedLength: boolean } {
  const header = source.read(0, 12);
  if (header.length < 12 || header.readUInt32BE(0) !== previewHeaderSignature) {
    return { start: 0, end: source.size, hasStatedLength: false };
  }
  const start = header.readUInt32LE(4);
  return { start, end: start + header.readUInt32LE(8), hasStatedLength: true };
}

/**
 * Ghostscript draws as much as there is, so a cut must be found here. Most programs that mark their parts end with a
 * trailer. One that does not, as Photoshop's do not, must show in another way that it is whole.
 */
export async function isCutOff(path: string, signal: AbortSignal): Promise<boolean> {
  const { start, end, hasStatedLength, size } = withByteSource(path, (it) => ({ ...programIn(it), size: it.size }));
  if (start >= Math.min(end, size)) return true;

  let [text, marksParts, isInData, pages] = ['', false, false, 0];
  for await (const chunk of createReadStream(path, { encoding: 'latin1', start, end: end - 1, signal })) {
    const overlap = text.slice(-16);
    text = overlap + String(chunk);
    for (const { 0: comment, index } of text.matchAll(/%%(EOF|Trailer|Page:|(Begin|End)(Prolog|Binary|Data))/g)) {
      if (index + comment.length <= overlap.length) continue;
      if (comment === '%%EOF' || comment === '%%Trailer') return false;
      if (comment === '%%Page:') pages++;
      else if (comment.endsWith('Prolog')) marksParts = true;
      else isInData = comment.startsWith('%%Begin');
    }
  }
  if (end > size || isInData) return true;
  if (hasStatedLength || !marksParts) return false;
  return !withByteSource(path, (source) => endsLastPage(source, pages));
}

/** Whether a program has all the pages that it announces, and only tidies up after its last `showpage` or image. */
function endsLastPage(source: ByteSource, pages: number): boolean {
  const head = source.read(0, edgeBytes).toString('latin1');
  const isOnePage = /^.{0,40}EPSF/.test(head);
  if (!isOnePage && !(pages >= Number(/%%Pages: *(\d+)/.exec(head)?.[1]))) return false;

  const tail = source.read(Math.max(0, source.size - edgeBytes), edgeBytes).toString('latin1');
  const words = tail
    .replace(/%%End(Binary|Data)/g, '\nendOfImage\n')
    // Comments draw nothing, and nor do the lines with which Photoshop attaches its metadata.
    .replace(/%.*|^.* pdfmark$/gm, '')
    // eslint-disable-next-line no-control-regex -- some programs end with Control-D, or are padded with zeros
    .split(/[\s\0\x04]+/)
    .filter(Boolean);
  const last = words.findLastIndex((word) => !/^(g?restore|end|\w*save\w*|\w*state)$/i.test(word));
  return words[last] === 'showpage' || (words[last] === 'endOfImage' && last < words.length - 1);
}
