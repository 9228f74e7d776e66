import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import sharp from 'sharp';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { sameSize, scaled, type Size } from '../imaging/geometry.js';
import { drawingFor, screenDensity, type Picture } from '../imaging/picture.js';
import { resize } from '../imaging/pixels.js';
import { decodeXml } from '../xml/markup.js';
import { blameSource } from './decode-errors.js';
import { readHeader, type Raster } from './raster.js';

const maxSvgBytes = 256 * 1024 ** 2;
const maxSideToMeasure = 1000;
const magnification = 40;
const tooLarge = () => new SourceUnsupportedError(`The SVG is past the limit of ${maxSvgBytes} bytes`);

/** librsvg gets bytes and never a path: with no base URL it loads nothing that the drawing names but `data:` URLs. */
export async function openSvg(path: string): Promise<Picture> {
  const markup = normaliseSvg(await readSvg(path));
  // The parser's limits refuse a large embedded photo, but they are also what stops runaway entities.
  const options = { limitInputPixels: false, unlimited: !markup.includes('<!ENTITY') };
  const asWritten = { label: 'SVG', input: Buffer.from(markup), options };
  const size = await sizeOf(asWritten);
  const boxed = withViewBox(markup, size);
  const input = boxed === undefined ? asWritten.input : Buffer.from(boxed);
  return {
    size,
    exactSize: await exactSizeOf({ ...asWritten, input }, size),
    density: screenDensity,
    scalable: true,
    drawEachSize: true,
    hasAlpha: true,
    model: 'rgb',
    pages: 1,
    blocks: {},
    read(view, consume) {
      const { drawing, part } = drawingFor(size, view);
      const image = resize(sharp(input, options), drawing);
      if (!sameSize(drawing, part)) image.extract(part);
      if (view.space === 'p3') image.withIccProfile('p3');
      return consume(image).catch(blameSource('SVG'));
    },
  };
}

async function sizeOf(drawing: Raster): Promise<Size> {
  const { width, height } = await readHeader(drawing);
  return { width, height };
}

/** Rounding a logo of 20 x 10 mm to 57 x 28 pixels would visibly stretch it, so a small drawing is measured enlarged. */
async function exactSizeOf(drawing: Raster, rounded: Size): Promise<Size | undefined> {
  if (Math.max(rounded.width, rounded.height) > maxSideToMeasure) return undefined;
  const density = screenDensity.x * magnification;
  const { width, height } = await sizeOf({ ...drawing, options: { ...drawing.options, density } });
  // libvips applies the density twice to a size in units such as millimetres.
  return [magnification, magnification ** 2]
    .map((factor) => ({ width: width / factor, height: height / factor }))
    .find((exact) => sameSize(scaled(exact, 1), rounded));
}

async function readSvg(path: string): Promise<Buffer> {
  if ((await stat(path)).size > maxSvgBytes) throw tooLarge();
  const bytes = await readFile(path);
  if (bytes[0] !== 0x1f) return bytes;
  return promisify(gunzip)(bytes, { maxOutputLength: maxSvgBytes }).catch((error: unknown) => {
    throw error instanceof RangeError ? tooLarge() : new SourceCorruptError('The compressed SVG is cut off or damaged');
  });
}

/** The drawing as librsvg needs it. */
function normaliseSvg(bytes: Buffer): string {
  const markup = decodeXml(bytes)
    .replace(/^\s*<\?xml\s[^>]*>/, '')
    // Many fonts misplace an accent that is stored apart from its letter, as macOS often stores it.
    .replace(/\p{L}\p{M}{1,8}/gu, (letter) => letter.normalize());
  // libvips looks for `<svg` only within the first bytes.
  return `<!--<svg-->${markup}`;
}

/** With neither a view box nor both sides, a drawing keeps its size however large its canvas. This gives it the box. */
function withViewBox(markup: string, { width, height }: Size): string | undefined {
  const root = rootTagOf(markup);
  if (!root) return undefined;
  const [tag] = root;
  const hasSide = (side: string) => new RegExp(`\\s${side}\\s*=\\s*["'][^"'%]+["']`).test(tag);
  if (/\sviewBox\s*=/.test(tag) || (hasSide('width') && hasSide('height'))) return undefined;
  const end = root.index + tag.length - 1;
  return `${markup.slice(0, end)} viewBox="0 0 ${width} ${height}"${markup.slice(end)}`;
}

function rootTagOf(markup: string): RegExpExecArray | undefined {
  for (const match of markup.matchAll(/<!--[^]*?(?:-->|$)|<(?:\w+:)?svg\b[^<>]*>/g)) {
    if (!match[0].startsWith('<!--')) return match[0].endsWith('/>') ? undefined : match;
  }
  return undefined;
}
