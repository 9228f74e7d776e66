import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { parseExif } from '../containers/exif.js';
import { resourceIds } from '../containers/photoshop.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { writePixelFile, type PixelLayout } from '../imaging/pixel-file.js';
import { bandsOf, checkSides, withByteReader } from './byte-reader.js';
import { withPixelAspect } from './pixel-aspect.js';
import { readPsdHeader, readPsdSections, type PsdHeader, type PsdSections } from './psd-header.js';
import { openPlanes } from './psd-planes.js';
import { openPixelFile, type RasterFacts } from './raster.js';

const modes = { bitmap: 0, grey: 1, indexed: 2, rgb: 3, cmyk: 4, duotone: 8, lab: 9 };

interface Mode {
  planes: number;
  /** The kind of pixel file for each depth that the mode can have. */
  kinds: Record<number, PixelLayout['kind']>;
}

const grey: Mode = { planes: 1, kinds: { 8: 'grey', 16: 'grey16' } };
const supportedModes = new Map<number, Mode>([
  [modes.bitmap, { planes: 1, kinds: { 1: 'grey' } }],
  [modes.grey, grey],
  // Photoshop's specification tells other readers to show a duotone as grey.
  [modes.duotone, grey],
  [modes.indexed, { planes: 1, kinds: { 8: 'rgb' } }],
  [modes.rgb, { planes: 3, kinds: { 8: 'rgb', 16: 'rgb16' } }],
  [modes.cmyk, { planes: 4, kinds: { 8: 'cmyk', 16: 'cmyk16' } }],
  [modes.lab, { planes: 3, kinds: { 8: 'lab', 16: 'lab' } }],
]);

/** The merged image of a PSD or PSB, which Photoshop stores after the layers. */
export function openPsd(path: string, workspace: Workspace): Promise<Picture> {
  return withByteReader(path, 'Photoshop file', async (file) => {
    const header = await readPsdHeader(file);
    checkPixels(header, workspace);
    const { colours, kind } = modeOf(header);
    checkSides(header, 'Photoshop file');
    const sections = await readPsdSections(file, header);
    if (sections.resources.get(resourceIds.versionInfo)?.[4] === 0) {
      throw new SourceUnsupportedError('The Photoshop file has no merged image: save it with "Maximize Compatibility"');
    }

    const { width, height, mode } = header;
    const readPlane = await openPlanes(file, header, sections.merged);
    const planeCount = sections.isTransparent && header.channels > colours ? colours + 1 : colours;
    const channels = mode === modes.indexed ? 4 : planeCount;
    const profile = mode === modes.lab ? undefined : sections.resources.get(resourceIds.profile);
    const decoded = await writePixelFile(
      workspace.directory,
      { width, height, kind, channels, profile },
      async (write) => {
        for (const { top, rows } of bandsOf(height, width * channels, workspace.signal)) {
          const planes = await Promise.all(
            Array.from({ length: planeCount }, (_, plane) => readPlane(plane, top, rows)),
          );
          await write(top, pixelsOf(planes, colours, header, sections));
        }
      },
    );
    const picture = await openPixelFile(decoded, 'Photoshop file', factsOf(sections));
    // The ratio follows a version number.
    const aspect = sections.resources.get(resourceIds.pixelAspect);
    const pixelAspect = aspect?.length === 12 ? aspect.readDoubleBE(4) : 1;
    return withPixelAspect({ ...picture, photoshopResources: sections.resourceSection }, pixelAspect);
  });
}

function modeOf({ mode, depth, channels, width, height }: PsdHeader) {
  const { planes = 0, kinds } = supportedModes.get(mode) ?? {};
  const kind = kinds?.[depth];
  if (width === 0 || height === 0 || channels < planes || channels > 56) {
    throw new SourceCorruptError(
      `The Photoshop file is damaged: it claims ${channels} channels of ${width} x ${height}`,
    );
  }
  if (!kind)
    throw new SourceUnsupportedError(`A Photoshop file of ${depth} bits in colour mode ${mode} is not supported`);
  return { colours: planes, kind };
}

function factsOf({ resources }: PsdSections): RasterFacts {
  const [resolution, exif] = [resources.get(resourceIds.resolution), resources.get(resourceIds.exif)];
  const hasResolution = resolution !== undefined && resolution.length >= 12;
  return {
    density: hasResolution
      ? { x: resolution.readUInt32BE(0) / 65_536, y: resolution.readUInt32BE(8) / 65_536 }
      : undefined,
    blocks: {
      exif: exif && parseExif(exif),
      xmp: resources.get(resourceIds.xmp),
      iptc: resources.get(resourceIds.iptc),
    },
  };
}

type Samples = Uint8Array | Uint16Array;

function pixelsOf(planes: Buffer[], colours: number, header: PsdHeader, sections: PsdSections): Samples | Int16Array {
  const [first = Buffer.alloc(0)] = planes;
  if (header.mode === modes.bitmap) return fromBits(first, header.width);
  if (header.mode === modes.indexed) return fromPalette(first, sections);

  const maxSample = 2 ** header.depth - 1;
  const samples = interleave(planes, header.depth);
  const white =
    header.mode === modes.lab
      ? [maxSample, (maxSample + 1) / 2, (maxSample + 1) / 2]
      : [maxSample, maxSample, maxSample, maxSample];
  if (planes.length > colours) removeMatte(samples, white.slice(0, colours), maxSample);
  if (header.mode === modes.lab) return toSignedLab(samples, planes.length, maxSample);
  // Photoshop stores how much paper shows, and libvips wants how much ink there is, with alpha up to 255 at any depth.
  for (let at = 0; header.mode === modes.cmyk && at < samples.length; at++) {
    const sample = samples[at] ?? 0;
    samples[at] = at % planes.length < colours ? maxSample - sample : Math.round((255 * sample) / maxSample);
  }
  return samples;
}

function interleave(planes: Buffer[], depth: number): Samples {
  const count = ((planes[0]?.length ?? 0) * 8) / depth;
  const samples = new (depth === 16 ? Uint16Array : Uint8Array)(count * planes.length);
  for (const [channel, plane] of planes.entries()) {
    for (let pixel = 0; pixel < count; pixel++) {
      samples[pixel * planes.length + channel] = depth === 16 ? plane.readUInt16BE(2 * pixel) : (plane[pixel] ?? 0);
    }
  }
  return samples;
}

/** The merged colours are already blended with white. Left so, soft edges would glow on a dark background. */
function removeMatte(samples: Samples, white: number[], maxSample: number): void {
  for (let pixel = 0; pixel < samples.length; pixel += white.length + 1) {
    const alpha = (samples[pixel + white.length] ?? 0) / maxSample;
    if (alpha === 0 || alpha === 1) continue;
    for (const [channel, matte] of white.entries()) {
      const own = ((samples[pixel + channel] ?? 0) - matte * (1 - alpha)) / alpha;
      samples[pixel + channel] = Math.min(Math.max(Math.round(own), 0), maxSample);
    }
  }
}

/** libvips keeps lightness from 0 to 32,767, a and b around 0 in 256ths, and alpha from 0 to 255. */
function toSignedLab(samples: Samples, channels: number, maxSample: number): Int16Array {
  return Int16Array.from(samples, (sample, at) => {
    const channel = at % channels;
    if (channel === 1 || channel === 2) return (sample * 65_536) / (maxSample + 1) - 32_768;
    return Math.round((sample / maxSample) * (channel === 0 ? 32_767 : 255));
  });
}

function fromBits(plane: Buffer, width: number): Uint8Array {
  const rowBytes = Math.ceil(width / 8);
  return new Uint8Array((plane.length / rowBytes) * width).map((_, pixel) => {
    const [y, x] = [Math.floor(pixel / width), pixel % width];
    return (plane[y * rowBytes + (x >> 3)] ?? 0) & (0x80 >> (x & 7)) ? 0 : 255;
  });
}

function fromPalette(plane: Buffer, { palette, resources }: PsdSections): Uint8Array {
  const resource = resources.get(resourceIds.transparentIndex);
  const transparent = resource && resource.length >= 2 ? resource.readUInt16BE() : undefined;
  return new Uint8Array(plane.length * 4).map((_, at) => {
    const [index, channel] = [plane[at >> 2] ?? 0, at & 3];
    if (channel === 3) return index === transparent ? 0 : 255;
    return palette[256 * channel + index] ?? 0;
  });
}
