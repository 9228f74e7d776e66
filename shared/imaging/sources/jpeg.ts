import { closeSync, openSync, readSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { densityOfExif, parseExif, saysAdobeRgb } from '../exif.js';
import type { Point } from '../geometry.js';
import { isJfif, joinJpeg, markers, splitJpeg } from '../jpeg-segments.js';
import { withProfile } from '../jpeg-stamp.js';
import { adobeRgbProfile } from '../matrix-profile.js';
import { checkPixels, type Picture, type Workspace } from '../picture.js';
import { rasterPicture, readHeader, type Raster } from './raster.js';

const harmlessWarning = /extraneous bytes|unknown JFIF revision|invalid SOS parameters|unknown Adobe color/i;

const isHarmless = (error: unknown): boolean => error instanceof Error && harmlessWarning.test(error.message);

/**
 * libjpeg only warns of damaged pixel data, and paints it grey, so its warnings must count as failures. It also warns
 * of slips in a header that change nothing. Those are mended, and the file is read again just as strictly.
 */
export async function openJpeg(file: string | Buffer, workspace: Workspace, isAdobeRgb = false): Promise<Picture> {
  const stored = await readHeader({ label: 'JPEG', input: file, options: { failOn: 'error' } });
  checkPixels(stored, workspace);
  let input = file;
  if (!stored.icc && stored.channels === 3 && (isAdobeRgb || (stored.exif && saysAdobeRgb(stored.exif)))) {
    stored.icc = adobeRgbProfile();
    input = withProfile(await bytesOf(file), stored.icc);
  }
  const raster: Raster = { label: 'JPEG', input, options: { failOn: 'warning' } };
  const exif = stored.exif && parseExif(stored.exif);
  const facts = {
    density: densityOfExif(exif) ?? jfifDensity(file),
    blocks: { exif, xmp: stored.xmp, iptc: stored.iptc },
  };
  const picture = rasterPicture(raster, stored, facts);
  return {
    ...picture,
    async read(view, consume) {
      try {
        return await picture.read(view, consume);
      } catch (error) {
        if (!isHarmless(error)) throw error;
        const mended = mendHeader(await bytesOf(input));
        return await rasterPicture({ ...raster, input: mended }, stored, facts).read(view, consume);
      }
    },
  };
}

const bytesOf = async (file: string | Buffer): Promise<Buffer> => (typeof file === 'string' ? readFile(file) : file);

function jfifDensity(input: string | Buffer): Point | undefined {
  const first = splitJpeg(typeof input === 'string' ? headOf(input) : input.subarray(0, 32)).segments[0];
  if (!first || !isJfif(first)) return undefined;
  const perInch = { 1: 1, 2: 2.54 }[first.body.readUInt8(7)];
  return perInch ? { x: first.body.readUInt16BE(8) * perInch, y: first.body.readUInt16BE(10) * perInch } : undefined;
}

function headOf(path: string): Buffer {
  const head = Buffer.alloc(32);
  const file = openSync(path, 'r');
  try {
    readSync(file, head);
  } finally {
    closeSync(file);
  }
  return head;
}

function mendHeader(jpeg: Buffer): Buffer {
  const { segments, rest } = splitJpeg(Buffer.from(jpeg));
  const frame = segments.find(({ marker }) => marker === markers.baseline || marker === markers.baseline + 1);
  for (const segment of segments) {
    const { marker, body } = segment;
    if (isJfif(segment)) body[5] = 1;
    // A sequential scan has all 64 coefficients at full precision, whatever its header says.
    if (marker === markers.scan && frame && body.length > 3) body.set([0, 63, 0], body.length - 3);
    // libjpeg takes an unknown transform for YCbCr, or for YCCK when there are four channels.
    if (marker === markers.adobe && body[11]) body[11] = segments.some(hasFourChannels) ? 2 : 1;
  }
  return joinJpeg(segments, rest);
}

const hasFourChannels = ({ marker, body }: { marker: number; body: Buffer }): boolean =>
  marker >= markers.baseline && marker <= markers.baseline + 2 && body[5] === 4;
