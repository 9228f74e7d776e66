import type { Bitmap } from './pixels.js';

export interface Swatch {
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

const mostSwatches = 5;
const leastShare = 0.01;
/** Colours nearer than this, in RGB, count as one. */
const leastDistance = 64;

const distance = (a: Cluster, b: Cluster): number => Math.hypot(a.r - b.r, a.g - b.g, a.b - b.b);

function absorb(cluster: Cluster, other: Cluster): void {
  cluster.weight += other.weight;
  for (const channel of ['r', 'g', 'b'] as const) {
    cluster[channel] += ((other[channel] - cluster[channel]) * other.weight) / cluster.weight;
  }
}

/** The colours that cover most of an RGBA bitmap, the largest first. Transparent pixels do not count. */
export function dominantColours({ data }: Bitmap): Swatch[] {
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
    if (nearest && distance(nearest, cell) < leastDistance) absorb(nearest, cell);
    else clusters.push(cell);
  }

  const total = clusters.reduce((sum, { weight }) => sum + weight, 0);
  return heaviestFirst(clusters)
    .filter(({ weight }) => weight / total >= leastShare)
    .slice(0, mostSwatches)
    .map(({ r, g, b, weight }) => ({
      color: `#${Buffer.from([r, g, b].map(Math.round)).toString('hex')}`,
      share: Math.round((1000 * weight) / total) / 1000,
    }));
}
