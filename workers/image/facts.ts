import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { rgbaToThumbHash } from 'thumbhash';
import type { PixelRequest } from '../media/imaging/cascade.js';
import { factsBox, layOut } from '../media/imaging/layout.js';
import type { Picture, SourceFile } from '../media/imaging/picture.js';
import { toBitmap, type Bitmap, type Pixels } from '../media/imaging/pixels.js';
import type { Rendition } from '../sdk/index.js';

/** Asks the pipeline for a small copy of the picture, and delivers `fmt: json` from it. */
export function factsRequest(rendition: Rendition | undefined, source: SourceFile, picture: Picture): PixelRequest {
  const { region, canvas } = layOut(picture, factsBox);
  return {
    view: { region, size: canvas, space: 'srgb', animated: false },
    streams: true,
    reader: rendition && {
      read: (pixels) => writeFacts(rendition, source, { picture, pixels }),
      fail: (error) => rendition.fail(error),
    },
  };
}

/** Delivers `fmt: json`: the facts of the file, and of its picture if it has one. */
export async function writeFacts(
  rendition: Rendition,
  { path, type, signal }: SourceFile,
  decoded?: { picture: Picture; pixels: Pixels },
): Promise<void> {
  const sha1 = createHash('sha1');
  await pipeline(createReadStream(path), sha1, { signal });
  const facts = {
    format: type.mime,
    size: (await stat(path)).size,
    sha1: sha1.digest('hex'),
    ...(decoded && (await pictureFacts(decoded.picture, decoded.pixels))),
  };
  for (const { code, message } of decoded?.picture.warnings ?? []) rendition.warn(code, message);
  await writeFile(rendition.path, `${JSON.stringify(facts, null, 2)}\n`);
  await rendition.setContentType('application/json', 'utf-8');
  void rendition.finish();
}

async function pictureFacts({ size, density, pages, hasAlpha, model, animation }: Picture, pixels: Pixels) {
  const small = await pixels((image) => toBitmap(image.ensureAlpha()));
  return {
    width: size.width,
    height: size.height,
    dpi: { xdpi: density.x, ydpi: density.y },
    pages,
    colorModel: model,
    hasAlpha,
    animation,
    dominantColors: dominantColours(small),
    thumbHash: Buffer.from(rgbaToThumbHash(small.width, small.height, small.data)).toString('base64'),
  };
}

interface Swatch {
  /** As `#rrggbb`. */
  color: string;
  /** Its share of the visible pixels, from 0 to 1. */
  share: number;
}

interface Cluster {
  weight: number;
  r: number;
  g: number;
  b: number;
}

const maxSwatches = 5;
const minShare = 0.01;
/** Colours nearer than this, in RGB, count as one. */
const minDistance = 64;

const distance = (a: Cluster, b: Cluster): number => Math.hypot(a.r - b.r, a.g - b.g, a.b - b.b);

function absorb(cluster: Cluster, other: Cluster): void {
  cluster.weight += other.weight;
  for (const channel of ['r', 'g', 'b'] as const) {
    cluster[channel] += ((other[channel] - cluster[channel]) * other.weight) / cluster.weight;
  }
}

/** The colours that cover most of an RGBA bitmap, the largest first. Transparent pixels do not count. */
function dominantColours({ data }: Bitmap): Swatch[] {
  const cells = new Map<number, Cluster>();
  for (let at = 0; at < data.length; at += 4) {
    const [r = 0, g = 0, b = 0, weight = 0] = data.subarray(at, at + 4);
    if (weight === 0) continue;
    const key = ((r >> 4) << 8) | ((g >> 4) << 4) | (b >> 4);
    const cell = cells.get(key);
    if (cell) absorb(cell, { r, g, b, weight });
    else cells.set(key, { r, g, b, weight });
  }

  const heaviestFirst = (clusters: Iterable<Cluster>) => [...clusters].sort((a, b) => b.weight - a.weight);
  const clusters: Cluster[] = [];
  for (const cell of heaviestFirst(cells.values())) {
    const [nearest] = clusters.toSorted((a, b) => distance(a, cell) - distance(b, cell));
    if (nearest && distance(nearest, cell) < minDistance) absorb(nearest, cell);
    else clusters.push(cell);
  }

  const total = clusters.reduce((sum, { weight }) => sum + weight, 0);
  return heaviestFirst(clusters)
    .filter(({ weight }) => weight / total >= minShare)
    .slice(0, maxSwatches)
    .map(({ r, g, b, weight }) => ({
      color: `#${Buffer.from([r, g, b].map(Math.round)).toString('hex')}`,
      share: Math.round((1000 * weight) / total) / 1000,
    }));
}
