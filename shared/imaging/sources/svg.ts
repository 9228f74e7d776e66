import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import sharp from 'sharp';
import { SourceCorruptError, SourceUnsupportedError } from '../../protocol/errors.js';
import { decodeXml } from '../../text/xml.js';
import { sameSize } from '../geometry.js';
import { drawingFor, screenDensity, type Picture } from '../picture.js';
import { resize } from '../pixels.js';
import { blameSource } from './decode-errors.js';
import { readHeader } from './raster.js';

const largestSvg = 256 * 1024 ** 2;
const tooLarge = () => new SourceUnsupportedError(`The SVG is past the limit of ${largestSvg} bytes`);

/** librsvg gets bytes and never a path: with no base URL it loads nothing that the drawing names but `data:` URLs. */
export async function openSvg(path: string): Promise<Picture> {
  const input = normalised(await readSvg(path));
  // The parser's limits refuse a large embedded photo, but they are also what stops runaway entities.
  const options = { limitInputPixels: false, unlimited: !input.includes('<!ENTITY') };
  const { width, height } = await readHeader({ label: 'SVG', input, options });
  const size = { width, height };
  return {
    size,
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

async function readSvg(path: string): Promise<Buffer> {
  if ((await stat(path)).size > largestSvg) throw tooLarge();
  const bytes = await readFile(path);
  if (bytes[0] !== 0x1f) return bytes;
  return promisify(gunzip)(bytes, { maxOutputLength: largestSvg }).catch((error: unknown) => {
    throw error instanceof RangeError ? tooLarge() : new SourceCorruptError('The compressed SVG is cut off or damaged');
  });
}

/** As UTF-8, and with `<svg` at the start, since libvips looks for that only within the first bytes. */
function normalised(bytes: Buffer): Buffer {
  return Buffer.from(`<!--<svg-->${decodeXml(bytes).replace(/^\s*<\?xml\s[^>]*>/, '')}`);
}
