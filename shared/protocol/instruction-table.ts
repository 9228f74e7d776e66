// The table of instructions. Validation, the OpenAPI document, the video worker's refusals and the test for "nothing to
// do" derive from it. The image pipeline and the video worker do not compile until they apply each row that names them.
import { z } from 'zod';
import * as value from './instruction-values.js';
import { optional, word } from './instruction-values.js';
import { bounded, flag, numeric } from './values.js';

export const imageFormats = ['jpg', 'png', 'gif', 'tiff', 'webp', 'avif'] as const;
export const videoFormats = ['mp4', 'webm'] as const;
const imagesAndVideos = [...imageFormats, ...videoFormats] as const;

export type ImageFormat = (typeof imageFormats)[number];
export type VideoFormat = (typeof videoFormats)[number];
export type OutputFormat = ImageFormat | VideoFormat | 'json' | 'xmp' | 'text' | 'zip';

export interface InstructionRow<Instructions> {
  schema: z.ZodType;
  /** The outputs that honour it. */
  outputs: readonly OutputFormat[];
  /**
   * What it changes, which decides whether a file can be delivered without being encoded again.
   * - `pixels` and `metadata`: always, unless its value is 0, false or `neutral`.
   * - `pixels of some sources`: it depends on the picture, as a `width` that the picture already fits does.
   * - `encoding`: a setting of its outputs' encoders. Other outputs ignore it.
   * - `nothing`: it only qualifies another instruction, or is applied without encoding.
   */
  changes: 'pixels' | 'metadata' | 'pixels of some sources' | 'encoding' | 'nothing';
  /** The value that leaves the source as it is. */
  neutral?: string;
  /** Whether a video that does not honour it is still right without it. By default the video fails instead. */
  ignorable?: true | ((instructions: Instructions) => boolean);
}

export const instructionTable = {
  width: {
    schema: optional(value.pixels, 'The width of the box that the picture is fitted to.'),
    outputs: imagesAndVideos,
    changes: 'pixels of some sources',
  },
  height: {
    schema: optional(value.pixels, 'The height of the box that the picture is fitted to.'),
    outputs: imagesAndVideos,
    changes: 'pixels of some sources',
  },
  maxWidth: {
    schema: optional(value.pixels, 'Shrinks the result until it is no wider than this.'),
    outputs: imagesAndVideos,
    changes: 'pixels of some sources',
  },
  maxHeight: {
    schema: optional(value.pixels, 'Shrinks the result until it is no taller than this.'),
    outputs: imagesAndVideos,
    changes: 'pixels of some sources',
  },
  fit: {
    schema: optional(word(['inside', 'cover', 'contain']), 'Fit inside the box (default), crop to it, or pad to it.'),
    outputs: imagesAndVideos,
    changes: 'nothing',
  },
  enlarge: {
    schema: optional(flag, 'Lets a raster grow past its own size. Default false.'),
    outputs: imagesAndVideos,
    changes: 'nothing',
  },
  crop: {
    schema: optional(value.crop, 'The part of the upright source to use, in its pixels.'),
    outputs: imageFormats,
    changes: 'pixels',
  },
  rotate: {
    schema: optional(value.quarterTurns, 'Degrees clockwise, a multiple of 90.'),
    outputs: imageFormats,
    changes: 'pixels',
  },
  clip: {
    schema: optional(flag, "Keeps what lies within the source's Photoshop clipping path. Fails if it has none."),
    outputs: imageFormats,
    changes: 'pixels',
  },
  mask: {
    schema: optional(word(['ellipse']), 'Keeps the ellipse that fills the picture.'),
    outputs: imageFormats,
    changes: 'pixels',
  },
  watermark: {
    schema: optional(value.watermark, 'An image or a text to draw over the picture.'),
    outputs: imageFormats,
    changes: 'pixels',
  },
  page: {
    schema: optional(numeric(z.int().min(1)), 'The page or frame to use, counted from 1.'),
    outputs: [...imageFormats, 'json', 'text'],
    changes: 'pixels of some sources',
    ignorable: true,
  },
  time: {
    schema: optional(value.seconds, 'The moment of a video to use, in seconds or as hh:mm:ss.'),
    outputs: [...imageFormats, 'json'],
    changes: 'pixels of some sources',
  },
  gravity: {
    schema: optional(value.gravity, 'What `cover` keeps, or where `contain` puts the picture. Default center.'),
    outputs: imageFormats,
    changes: 'nothing',
    // A video is always cropped or padded about its centre.
    ignorable: ({ gravity, fit = 'inside' }: { gravity?: unknown; fit?: string }) =>
      gravity === 'center' || fit === 'inside',
  },
  background: {
    schema: optional(value.colour, 'The colour behind transparency and padding.'),
    outputs: imagesAndVideos,
    changes: 'pixels of some sources',
  },
  pdfbgcolor: {
    schema: optional(
      value.colourOrGreyLevel,
      "The colour of a page's paper, or a grey level from 0 to 255. Also the default of `background`.",
    ),
    outputs: imageFormats,
    changes: 'pixels of some sources',
    ignorable: true,
  },
  quality: {
    schema: optional(value.percent, 'The quality of JPEG, WebP, AVIF and video, from 1 to 100.'),
    outputs: ['jpg', 'webp', 'avif', ...videoFormats],
    changes: 'encoding',
  },
  jpegSize: {
    schema: optional(numeric(z.int().min(1)), 'The most bytes that a JPEG may take. Overrides `quality`.'),
    outputs: ['jpg'],
    changes: 'encoding',
  },
  compressionLevel: {
    schema: optional(numeric(z.int().min(0).max(9)), 'The compression of a PNG, from 0 to 9.'),
    outputs: ['png'],
    changes: 'encoding',
  },
  interlace: {
    schema: optional(flag, 'Makes a progressive JPEG, or an interlaced PNG or GIF. Default false.'),
    outputs: ['jpg', 'png', 'gif'],
    changes: 'encoding',
  },
  dpi: {
    schema: optional(value.density, 'The resolution to record. The pixels stay as they are.'),
    outputs: ['jpg', 'png', 'tiff', 'webp', 'avif'],
    changes: 'metadata',
    ignorable: true,
  },
  convertToDpi: {
    schema: optional(value.density, 'Resamples to this resolution, keeping the printed size.'),
    outputs: imageFormats,
    changes: 'pixels',
    ignorable: true,
  },
  colorSpace: {
    schema: optional(
      word(['srgb', 'p3', 'keep'], { 'display-p3': 'p3' }),
      "sRGB (default), Display P3, or the source's.",
    ),
    outputs: imageFormats,
    changes: 'pixels',
    neutral: 'keep',
    ignorable: ({ colorSpace }: { colorSpace?: string }) => colorSpace === 'srgb',
  },
  keepMetadata: {
    schema: optional(
      word(['none', 'rights', 'all'], { true: 'all', false: 'none' }),
      "How much of the source's metadata to keep. Default rights: creator and copyright.",
    ),
    outputs: imagesAndVideos,
    changes: 'metadata',
    neutral: 'all',
  },
  xmp: {
    schema: optional(value.base64, 'An XMP document, in base64, to write into the rendition.'),
    outputs: [...imageFormats, 'mp4'],
    changes: 'nothing',
  },
  files: {
    schema: optional(bounded(z.array(value.zipEntry)), 'The entries of a zip.'),
    outputs: ['zip'],
    changes: 'nothing',
    ignorable: true,
  },
  duplicate: {
    schema: optional(
      word(['error', 'ignore']),
      'What two zip entries with one path do: fail (default), or keep the first.',
    ),
    outputs: ['zip'],
    changes: 'nothing',
    ignorable: true,
  },
  strict: {
    schema: optional(flag, 'Fails the rendition if it would have a warning. Default false.'),
    outputs: [...imagesAndVideos, 'json', 'xmp', 'text', 'zip'],
    changes: 'nothing',
  },
} as const satisfies Record<string, InstructionRow<never>>;

type Table = typeof instructionTable;

export type InstructionName = keyof Table;

/** The instructions that at least one of these outputs honours. */
export type HonouredBy<Output extends OutputFormat> = {
  [Name in InstructionName]: [Extract<Table[Name]['outputs'][number], Output>] extends [never] ? never : Name;
}[InstructionName];

/** The instructions whose effect depends on the picture. */
export type PictureDependent = {
  [Name in InstructionName]: Table[Name]['changes'] extends 'pixels of some sources' ? Name : never;
}[InstructionName];

/** Fails to compile, naming the instruction, unless `Applied` covers all of `Promised`. `OpenRenditions` applies `strict`. */
export type AssertApplied<Promised extends Applied | 'strict', Applied extends InstructionName> = Promised;
