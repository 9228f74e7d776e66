// sharp cannot be told that an input has another profile or orientation than its own, nor pick several of its channels.
// So such a raster is decoded into a pixel file as it is stored, and that file is changed.
import { rm } from 'node:fs/promises';
import sharp, { type Metadata } from 'sharp';
import { isRgbProfile, srgbColorants } from '../imaging/icc.js';
import { profileForGamma } from '../imaging/matrix-profile.js';
import type { Workspace } from '../imaging/picture.js';
import { readPixelRows, setPixelFileTags, writePixelFile, type PixelTags } from '../imaging/pixel-file.js';
import { newPixelFile } from '../imaging/pixels.js';
import { bandsOf } from './byte-reader.js';
import { blameSource } from './decode-errors.js';
import { modelOf, readHeader, withoutLimits, type Raster } from './raster.js';

export interface OpenRaster {
  raster: Raster;
  header: Metadata;
}

async function decodeAsStored(raster: Raster, from: string, to: string, directory: string): Promise<string> {
  const path = newPixelFile(directory);
  await sharp(raster.input, { ...withoutLimits, ...raster.options, ignoreIcc: true })
    .pipelineColourspace(from)
    .toColourspace(to)
    .toFile(path)
    .catch(blameSource(raster.label));
  return path;
}

async function reopen({ label }: Raster, path: string): Promise<OpenRaster> {
  const raster = { label, input: path, options: {} };
  return { raster, header: await readHeader(raster) };
}

/** The same pixels under another profile and orientation. Grey becomes RGB if the profile is for RGB. */
export async function withTags(
  raster: Raster,
  { space, depth }: Metadata,
  tags: PixelTags,
  { directory }: Workspace,
): Promise<OpenRaster> {
  const rgb = depth === 'ushort' ? 'rgb16' : 'srgb';
  const path = await decodeAsStored(raster, space, tags.profile && isRgbProfile(tags.profile) ? rgb : space, directory);
  await setPixelFileTags(path, tags);
  return reopen(raster, path);
}

/** The listed channels alone, as integers. Floating-point samples from 0 to 1 become 16 bits, and the rest is clipped. */
export async function withChannels(
  raster: Raster,
  { space, depth, width, height, channels, icc, orientation }: Metadata,
  kept: number[],
  { directory, signal }: Workspace,
): Promise<OpenRaster> {
  const stored = await decodeAsStored(raster, space, space, directory);
  const model = modelOf(space);
  const kind = depth === 'uchar' ? model : (`${model}16` as const);
  const [scale, maxSample] = [isFloatingPoint(depth) ? 65_535 : 1, depth === 'uchar' ? 255 : 65_535];
  // Floating-point RGB without a profile is linear light.
  const linear = isFloatingPoint(depth) ? profileForGamma(1, srgbColorants) : undefined;
  const layout = { width, height, kind, channels: kept.length, profile: icc ?? linear, orientation };
  const path = await writePixelFile(directory, layout, async (write) => {
    for (const { top, rows } of bandsOf(height, width * channels, signal)) {
      const samples = readPixelRows(stored, top, rows);
      const picked = new (depth === 'uchar' ? Uint8Array : Uint16Array)(width * rows * kept.length);
      for (const [place, channel] of kept.entries()) {
        // Whatever the depth of CMYK, libvips takes 255 for opaque.
        const factor = kind === 'cmyk16' && place === 4 ? scale / 257 : scale;
        for (let from = channel, to = place; to < picked.length; from += channels, to += kept.length) {
          picked[to] = Math.min(Math.max((samples[from] ?? 0) * factor + 0.5, 0), maxSample);
        }
      }
      await write(top, picked);
    }
  });
  await rm(stored);
  return reopen(raster, path);
}

export const isFloatingPoint = (depth: string): boolean => depth === 'float' || depth === 'double';
