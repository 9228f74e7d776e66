import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import sharp from 'sharp';
import { ClientError, SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { BuiltInWarning, Warn } from '../../../shared/protocol/warnings.js';
import { sameSize, scaled, type Size } from '../imaging/geometry.js';
import { drawingFor, screenDensity, type Picture, type Workspace } from '../imaging/picture.js';
import { resize } from '../imaging/pixels.js';
import { sniff } from '../sniff.js';
import { newBudgets } from '../svg/budget.js';
import type { OpenImage } from '../svg/images.js';
import { pixelsPerInch } from '../svg/lengths.js';
import { isPlain } from '../svg/plain.js';
import type { Surroundings } from '../svg/rewrite.js';
import { defaultSize, findRoot, type Root } from '../svg/root.js';
import { decodeXml } from '../xml/markup.js';
import { blameSource } from './decode-errors.js';
import { readHeader } from './raster.js';

const maxSvgBytes = 256 * 1024 ** 2;
const maxNesting = 4;
const maxWarningsOfOneCode = 4;
const tooLarge = () => new SourceUnsupportedError(`The SVG is past the limit of ${maxSvgBytes} bytes`);

/** `openImage` opens the images that the drawing embeds. */
export function openSvg(path: string, { directory, limits }: Workspace, openImage: OpenImage): Promise<Picture> {
  const budgets = newBudgets(limits.pixels);
  const surroundingsAt = (depth: number): Surroundings => ({
    directory,
    budgets,
    async openImage(file) {
      const { mime } = await sniff(file);
      if (!mime.startsWith('image/svg')) return openImage(file);
      if (depth >= maxNesting) throw new SourceUnsupportedError(`SVGs nest deeper than the limit of ${maxNesting}`);
      const bytes = await readSvg(file);
      budgets.output(bytes.length);
      return { ...(await openMarkup(bytes, surroundingsAt(depth + 1))), mime };
    },
  });
  return readSvg(path).then((bytes) => openMarkup(bytes, surroundingsAt(0)));
}

/** libvips looks for `<svg` only within the first bytes. */
const inputOf = (markup: string) => Buffer.from(`<!--<svg-->${markup}`);

/** The parser's limits refuse a large embedded photo, but they are also what stops runaway entities. */
const optionsFor = (markup: string) => ({ limitInputPixels: false, unlimited: !markup.includes('<!ENTITY') });

const headerOf = (markup: string) => readHeader({ label: 'SVG', input: inputOf(markup), options: optionsFor(markup) });

/** librsvg gets bytes and never a path: with no base URL it loads nothing that the drawing names but `data:` URLs. */
async function openMarkup(bytes: Buffer, surroundings: Surroundings): Promise<Picture & { markup: Buffer }> {
  const written = decodeXml(bytes)
    .replace(/^\s*<\?xml\s[^>]*>/, '')
    // Many fonts misplace an accent that is stored apart from its letter, as macOS often stores it.
    .replace(/\p{L}\p{M}{1,8}/gu, (letter) => letter.normalize());
  // librsvg's parser is the strict one, so it sees each file first, and refuses what is malformed.
  const writtenRoot = findRoot(written);
  const inPixels = writtenRoot?.sized(defaultSize) ?? written;
  await headerOf(inPixels);

  const warnings: BuiltInWarning[] = [];
  const warn: Warn = (code, message) => {
    const alike = warnings.filter((warning) => warning.code === code);
    const isNew = alike.length < maxWarningsOfOneCode && !alike.some((warning) => warning.message === message);
    if (isNew) warnings.push({ code, message });
  };
  const markup = isPlain(inPixels) ? written : await rewritten(written, surroundings, warn);
  const root = findRoot(markup);
  if (!root) throw new SourceCorruptError('The SVG has no svg element at its root');
  const exactSize = await sizeOf(root);
  const size = scaled(exactSize, 1);
  const [input, options] = [inputOf(root.sized(exactSize)), optionsFor(markup)];
  return {
    markup: input,
    size,
    exactSize,
    density: writtenRoot?.isPhysical ? { x: pixelsPerInch, y: pixelsPerInch } : screenDensity,
    scalable: true,
    drawEachSize: true,
    hasAlpha: true,
    model: 'rgb',
    pages: 1,
    blocks: {},
    warnings,
    read(view, consume) {
      const { drawing, part } = drawingFor(size, view);
      const image = resize(sharp(input, options), drawing);
      if (!sameSize(drawing, part)) image.extract(part);
      if (view.space === 'p3') image.withIccProfile('p3');
      return consume(image).catch(blameSource('SVG'));
    },
  };
}

/** A drawing that is past a limit of the rewriting is still drawn, as well as librsvg can draw it alone. */
async function rewritten(markup: string, surroundings: Surroundings, warn: Warn): Promise<string> {
  const { rewriteSvg } = await import('../svg/rewrite.js');
  return rewriteSvg(markup, surroundings, warn).catch((error: unknown) => {
    if (!(error instanceof ClientError || error instanceof RangeError)) throw error;
    warn('FeatureNotDrawn', `Newer CSS, labels and some text and images may be missing. ${error.message}`);
    return markup;
  });
}

/** A side that nothing states reaches from the origin to the far edge of what is painted. */
async function sizeOf(root: Root): Promise<Size> {
  const { width, height } = root.size;
  if (width && height) return { width, height };
  const painted = await headerOf(root.unsized()).catch(() => defaultSize);
  const side = (name: keyof Size) => (painted[name] > 1 ? painted[name] : defaultSize[name]);
  return { width: width ?? side('width'), height: height ?? side('height') };
}

async function readSvg(path: string): Promise<Buffer> {
  if ((await stat(path)).size > maxSvgBytes) throw tooLarge();
  const bytes = await readFile(path);
  if (bytes[0] !== 0x1f) return bytes;
  return promisify(gunzip)(bytes, { maxOutputLength: maxSvgBytes }).catch((error: unknown) => {
    throw error instanceof RangeError ? tooLarge() : new SourceCorruptError('The compressed SVG is cut off or damaged');
  });
}
