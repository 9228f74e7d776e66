import { appendFile, open, truncate } from 'node:fs/promises';
import { endianness } from 'node:os';
import { withByteSource, type ByteSource } from '../containers/byte-source.js';
import type { Size } from './geometry.js';
import { newPixelFile } from './pixels.js';

/** libvips's numbers for a sample type and an interpretation. */
const kinds = {
  grey: { format: 0, bytes: 1, interpretation: 1 },
  grey16: { format: 2, bytes: 2, interpretation: 26 },
  rgb: { format: 0, bytes: 1, interpretation: 22 },
  rgb16: { format: 2, bytes: 2, interpretation: 25 },
  cmyk: { format: 0, bytes: 1, interpretation: 15 },
  cmyk16: { format: 2, bytes: 2, interpretation: 15 },
  lab: { format: 3, bytes: 2, interpretation: 21 },
};

export interface PixelTags {
  profile?: Buffer;
  /** As in EXIF. */
  orientation?: number;
  /** For an animation, the number of frames among which the height is shared. */
  frames?: number;
  /** The colours that a GIF's frames can share, each as its four bytes of RGBA. */
  gifPalette?: number[];
}

export interface PixelLayout extends Size, PixelTags {
  kind: keyof typeof kinds;
  /** Alpha included. */
  channels: number;
}

/** Writes whole rows of interleaved samples, the first of them at `top`. */
export type WriteRows = (top: number, samples: NodeJS.ArrayBufferView) => Promise<void>;

const headerBytes = 64;

/**
 * Writes a file in libvips's own format: a header, the pixels, then XML. It is how a decoder hands pixels of any size
 * and colour space to sharp, a few rows at a time. Rows that are never written are zero.
 */
export async function writePixelFile(
  directory: string,
  layout: PixelLayout,
  fill: (write: WriteRows) => Promise<void>,
): Promise<string> {
  const path = newPixelFile(directory);
  const rowBytes = layout.width * layout.channels * kinds[layout.kind].bytes;
  const file = await open(path, 'w');
  const writeAt = async (position: number, view: NodeJS.ArrayBufferView) => {
    const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    for (let done = 0; done < bytes.length;) {
      done += (await file.write(bytes, done, Math.min(bytes.length - done, 2 ** 30), position + done)).bytesWritten;
    }
  };
  try {
    await writeAt(0, headerOf(layout));
    await fill((top, samples) => writeAt(headerBytes + top * rowBytes, samples));
    await writeAt(headerBytes + layout.height * rowBytes, Buffer.from(trailerOf(layout)));
  } finally {
    await file.close();
  }
  return path;
}

/** By libvips's number for each sample type. */
const sampleArrays = { 0: Uint8Array, 2: Uint16Array, 6: Float32Array, 8: Float64Array };

function readLayout(source: ByteSource) {
  const [width = 0, height = 0, channels = 0, , format] = new Int32Array(Uint8Array.from(source.read(4, 20)).buffer);
  const Samples = sampleArrays[format as keyof typeof sampleArrays];
  return { height, Samples, rowBytes: width * channels * Samples.BYTES_PER_ELEMENT };
}

/** Reads whole rows of interleaved samples from a pixel file of unsigned or floating-point samples. */
export function readPixelRows(path: string, top: number, rows: number): ArrayLike<number> {
  return withByteSource(path, (source) => {
    const { Samples, rowBytes } = readLayout(source);
    // The copy aligns the samples.
    return new Samples(new Uint8Array(source.read(headerBytes + top * rowBytes, rows * rowBytes)).buffer);
  });
}

/** Replaces all the metadata of a pixel file. */
export async function setPixelFileTags(path: string, tags: PixelTags): Promise<void> {
  const { height, rowBytes } = withByteSource(path, readLayout);
  await truncate(path, headerBytes + height * rowBytes);
  await appendFile(path, trailerOf({ ...tags, height }));
}

function headerOf({ width, height, channels, kind }: PixelLayout): Uint8Array {
  const { format, bytes, interpretation } = kinds[kind];
  const header = new Uint8Array(headerBytes);
  // The signature says in which byte order all the rest is.
  header.set(endianness() === 'LE' ? [0xb6, 0xa6, 0xf2, 0x08] : [0x08, 0xf2, 0xa6, 0xb6]);
  new Int32Array(header.buffer, 4).set([width, height, channels, bytes * 8, format, 0, interpretation]);
  new Float32Array(header.buffer, 32).set([1, 1]);
  return header;
}

function trailerOf({ profile, orientation, frames, gifPalette, height }: PixelTags & { height: number }): string {
  const field = (type: string, name: string, value: string | number) =>
    `<field type="${type}" name="${name}">${value}</field>`;
  const fields = [
    profile ? field('VipsBlob', 'icc-profile-data', profile.toString('base64')) : '',
    orientation ? field('gint', 'orientation', orientation) : '',
    gifPalette?.length ? field('VipsArrayInt', 'gif-palette', gifPalette.join(' ')) : '',
    frames ? field('gint', 'n-pages', frames) + field('gint', 'page-height', height / frames) : '',
  ];
  return `<?xml version="1.0"?><root xmlns="http://www.vips.ecs.soton.ac.uk/vips/8.0.0"><meta>${fields.join('')}</meta></root>`;
}
