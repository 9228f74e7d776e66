import { mkdtemp, symlink, copyFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { exifTags } from '../containers/exif.js';
import { area, transposed, type Size } from '../imaging/geometry.js';
import { stampJpeg } from '../containers/jpeg-stamp.js';
import { factsBox, layOut } from '../imaging/layout.js';
import {
  checkPage,
  checkPixels,
  standingInFor,
  type MetadataBlocks,
  type Picture,
  type SourceFile,
} from '../imaging/picture.js';
import { openTiff } from './tiff.js';
import { openJpeg } from './jpeg.js';
import { ProgramFailure, runProgram } from '../programs/index.js';
import { ClientError, SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import { readPreviews, type Tags } from '../xmp/exiftool.js';

const density = { x: 300, y: 300 };
/** A sensor's stated size includes a masked border that no picture shows. */
const fullSizeFraction = 0.9;
const shapeTolerance = 0.05;
const wantedTags = ['Composite:ImageSize', 'DefaultCropSize', 'InteropIndex', 'Artist', 'Copyright', 'XMP'];

/** The camera's own preview if it is large enough for all that is asked, which spares seconds; else LibRaw's picture. */
export async function openCameraRaw(source: SourceFile, requested: Instructions[]): Promise<Picture> {
  checkPage(requested[0]?.page, 1);
  const { exiftool, path, signal } = source;
  const tags = await exiftool.readTags(
    path,
    wantedTags.map((tag) => `-${tag}`),
    signal,
  );
  const { images, orientation } = await readPreviews(exiftool, path, signal);
  const stated = statedSize(tags, orientation);
  if (stated) checkPixels(stated, source);

  const preview = images[0] && (await openPreview(images[0], orientation, tags, source));
  const picture = (preview && stated && previewIfSufficient(preview, stated, requested)) ?? (await develop(source));
  return { ...picture, density, blocks: blocksOf(tags) };
}

function statedSize(tags: Tags, orientation: number): Size | undefined {
  const [width, height] = tags.text('DefaultCropSize', 'ImageSize')?.split(/[ x]/).map(Number) ?? [];
  if (!width || !height) return undefined;
  const size = { width: Math.round(width), height: Math.round(height) };
  return orientation >= 5 ? transposed(size) : size;
}

/** Previews are stored unturned, and only some say so. Giving each the file's orientation turns it exactly once. */
function openPreview(jpeg: Buffer, orientation: number, tags: Tags, source: SourceFile): Promise<Picture | undefined> {
  const isAdobeRgb = tags.text('InteropIndex') === 'R03';
  return openJpeg(stampJpeg(jpeg, { density, orientation }), source, isAdobeRgb).catch((error: unknown) => {
    if (error instanceof ClientError) return undefined;
    throw error;
  });
}

/** The preview as the picture, unless it has bars or another shape, or lacks the pixels for some rendition. */
function previewIfSufficient(preview: Picture, stated: Size, requested: Instructions[]): Picture | undefined {
  const [across, down] = [preview.size.width / stated.width, preview.size.height / stated.height];
  if (Math.abs(across / down - 1) > shapeTolerance) return undefined;
  if (Math.min(across, down) >= fullSizeFraction) return preview;
  const size = { width: stated.width, height: Math.round(preview.size.height / across) };
  const isSufficient = (instructions: Instructions) => resolutionNeeded(size, instructions) <= across;
  return requested.every(isSufficient) ? standingInFor(size, preview) : undefined;
}

/** The fraction of the source's resolution that a rendition shows. */
function resolutionNeeded(size: Size, instructions: Instructions): number {
  try {
    const { region, picture } = layOut(
      { size, density, scalable: false },
      instructions.fmt === 'json' ? factsBox : instructions,
    );
    return Math.sqrt(area(picture) / area(region));
  } catch {
    // That rendition will fail by itself.
    return 0;
  }
}

/** With the camera's white balance and the sRGB curve. LibRaw turns the picture upright. */
async function develop(source: SourceFile): Promise<Picture> {
  const folder = await mkdtemp(join(source.directory, 'raw-'));
  await symlink(resolve(source.path), join(folder, 'source')).catch(() =>
    copyFile(source.path, join(folder, 'source')),
  );
  const args = ['-w', '-o', '1', '-g', '2.4', '12.92', '-q', '2', '-T', 'source'];
  const env = { OMP_NUM_THREADS: String(source.threads) };
  const { stderr } = await runProgram('libraw', args, { cwd: folder, env, signal: source.signal }).catch(
    (error: unknown) => {
      if (error instanceof ProgramFailure) return error;
      throw error;
    },
  );
  const developed = join(folder, 'source.tiff');
  // LibRaw reports a file that ends early, and then writes what it has.
  if (!/corrupt|unexpected end/i.test(stderr) && (await stat(developed).catch(() => undefined))) {
    return openTiff(developed, {}, source);
  }
  const cause =
    stderr
      .trim()
      .split('\n')
      .at(-1)
      ?.replace(/^.*source: /, '') ?? '';
  throw /unsupported/i.test(cause)
    ? new SourceUnsupportedError(`LibRaw cannot read this camera's files: ${cause}`)
    : new SourceCorruptError(`The camera RAW file is cut off or damaged: ${cause}`);
}

function blocksOf(tags: Tags): MetadataBlocks {
  const field = (name: string) => Buffer.from(tags.text(name) ?? '');
  const exif = new Map([
    [exifTags.artist, field('Artist')],
    [exifTags.copyright, field('Copyright')],
  ]);
  return { exif, xmp: tags.blocks('XMP')[0] };
}
