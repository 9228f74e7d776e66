import { open } from 'node:fs/promises';
import { endianness } from 'node:os';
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

export interface PixelLayout extends Size {
  kind: keyof typeof kinds;
  /** Alpha included. */
  channels: number;
  profile?: Buffer;
  /** For an animation, the number of frames among which the height is shared. */
  frames?: number;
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

function headerOf({ width, height, channels, kind }: PixelLayout): Uint8Array {
  const { format, bytes, interpretation } = kinds[kind];
  const header = new Uint8Array(headerBytes);
  // The signature says in which byte order all the rest is.
  header.set(endianness() === 'LE' ? [0xb6, 0xa6, 0xf2, 0x08] : [0x08, 0xf2, 0xa6, 0xb6]);
  new Int32Array(header.buffer, 4).set([width, height, channels, bytes * 8, format, 0, interpretation]);
  new Float32Array(header.buffer, 32).set([1, 1]);
  return header;
}

function trailerOf({ profile, frames, height }: PixelLayout): string {
  const field = (type: string, name: string, value: string | number) =>
    `<field type="${type}" name="${name}">${value}</field>`;
  const fields = [
    profile ? field('VipsBlob', 'icc-profile-data', profile.toString('base64')) : '',
    frames ? field('gint', 'n-pages', frames) + field('gint', 'page-height', height / frames) : '',
  ];
  return `<?xml version="1.0"?><root xmlns="http://www.vips.ecs.soton.ac.uk/vips/8.0.0"><meta>${fields.join('')}</meta></root>`;
}
