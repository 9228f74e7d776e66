// The independent renderers. Each gives a PNG of a file's first page or frame.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { chromium, type Page } from 'playwright-core';
import { findFormat } from '../../workers/media/formats.js';
import type { Size } from '../../workers/media/imaging/geometry.js';

export interface Subject {
  path: string;
  mime: string;
  /** The size of our picture. */
  size: Size;
  /** The size that we give the source. A browser needs it for an SVG that states none. */
  sourceSize: () => Promise<Size>;
}

export interface Reference {
  name: string;
  render(subject: Subject): Promise<Buffer>;
}

const timeout = 60_000;

const program = (name: string, command: string, argumentsFor: (path: string, side: number) => string[]): Reference => ({
  name,
  async render({ path, size }) {
    const args = argumentsFor(path, Math.max(size.width, size.height));
    return (await promisify(execFile)(command, args, { encoding: 'buffer', maxBuffer: 2 ** 28, timeout })).stdout;
  },
});

const poppler = program('pdftoppm', 'pdftoppm', (path, side) => [
  ...`-png -singlefile -cropbox -scale-to ${side}`.split(' '),
  path,
]);

const imageMagick = program('ImageMagick', 'convert', (path, side) => [
  `${path}[0]`,
  ...`-auto-orient -resize ${side}x${side}> -colorspace sRGB -depth 8 png:-`.split(' '),
]);

const ffmpeg = program('ffmpeg', 'ffmpeg', (path, side) => [
  ...['-v', 'error', '-protocol_whitelist', 'file', '-i', path, '-frames:v', '1'],
  ...['-vf', `scale=iw*sar:ih,scale=${side}:${side}:force_original_aspect_ratio=decrease`],
  ...['-f', 'image2pipe', '-c:v', 'png', '-'],
]);

/** A page that can reach nothing: no name resolves, and every request is aborted. */
async function openPage(): Promise<Page> {
  const browser = await chromium.launch({
    executablePath: ['chromium', 'chromium-browser', 'google-chrome']
      .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
      .find(existsSync),
    args: [
      ...['--disable-background-networking', '--disable-component-update', '--no-proxy-server'],
      ...['--host-resolver-rules=MAP * ~NOTFOUND', '--force-color-profile=srgb', '--font-render-hinting=none'],
      '--disable-lcd-text',
    ],
  });
  const page = await browser.newPage({ offline: true });
  await page.route('**', (route) => route.abort());
  await page.setContent('<body style="margin:0;overflow:hidden"><img style="display:block;transform-origin:0 0">');
  return page;
}

/** Shows the file in an `img`, where an SVG runs no script. The picture has the shape that Chromium finds in the file. */
async function screenshot(page: Page, { path, mime, size, sourceSize }: Subject): Promise<Buffer> {
  const isSvg = mime.startsWith('image/svg');
  const stored = await readFile(path);
  const bytes = isSvg && stored[0] === 0x1f ? gunzipSync(stored) : stored;
  const url = `data:${isSvg ? 'image/svg+xml' : mime};base64,${bytes.toString('base64')}`;
  const natural = await page.evaluate<Size>(`(async (image) => {
    image.src = '${url}';
    await image.decode();
    return { width: image.naturalWidth, height: image.naturalHeight };
  })(document.images[0])`);
  const isDefault = natural.width === 300 || natural.height === 150;
  // Chromium rounds an SVG's sides to whole pixels, which changes the shape of a small one.
  const isRounded =
    Math.abs((natural.height * size.width) / size.height - natural.width) <= 0.5 + size.width / size.height / 2;
  const box = isSvg && isDefault ? await sourceSize() : isSvg && isRounded ? size : natural;
  const scale = Math.max(size.width, size.height) / Math.max(box.width, box.height);
  const [width = 1, height = 1] = [box.width, box.height].map((side) => Math.max(1, Math.round(side * scale)));
  // Only a transform scales an SVG that has neither a size nor a view box.
  const style =
    isSvg && natural.width === 300 && natural.height === 150
      ? { width: `${box.width}px`, height: `${box.height}px`, transform: `scale(${scale})` }
      : { width: `${width}px`, height: `${height}px`, transform: 'none' };
  await page.evaluate(`void Object.assign(document.images[0].style, ${JSON.stringify(style)})`);
  await page.setViewportSize({ width, height });
  return page.screenshot({ omitBackground: true, timeout });
}

/** Chromium manages colour, which ImageMagick does not do unasked, so it takes every format that it reads. */
const browserTypes = /^image\/(svg.*|a?png|jpeg|gif|webp|avif|bmp)$/;

export function openReferences() {
  let page: Promise<Page> | undefined;
  const browser: Reference = {
    name: 'Chromium',
    render: async (subject) => screenshot(await (page ??= openPage()), subject),
  };
  return {
    /** Undefined for a type that has no independent renderer here. */
    referenceFor(mime: string): Reference | undefined {
      const { family } = findFormat(mime);
      if (browserTypes.test(mime)) return browser;
      return family === 'image' ? imageMagick : family === 'pdf' ? poppler : family === 'video' ? ffmpeg : undefined;
    },
    close: async () => (await page)?.context().browser()?.close(),
  };
}
