// The decoders that the format table names. All but the commonest are imported on first use.
import {
  RenditionFormatUnsupportedError,
  SourceCorruptError,
  SourceUnsupportedError,
} from '../../../shared/protocol/errors.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import { withByteSource } from '../containers/byte-source.js';
import { countSequenceFrames } from '../containers/image-sequence.js';
import { findFormat, type DecoderName } from '../formats.js';
import { checkPage, type Picture, type Selection, type Workspace } from '../imaging/picture.js';
import type { OpenSource, SourceFile } from '../imaging/picture.js';
import { emptyType, sniff, unknownType } from '../sniff.js';
import { openCommonFormat, type CommonFormat } from './common-formats.js';
import { openJpeg } from './jpeg.js';
import { openPng } from './png.js';
import { openTiff } from './tiff.js';

type ImageDecoder = (path: string, selection: Selection, workspace: Workspace) => Promise<Picture>;
type SourceDecoder = (source: SourceFile) => Promise<OpenSource>;

const libvips =
  (format: CommonFormat): ImageDecoder =>
  (path, selection, workspace) =>
    openCommonFormat(path, format, selection, workspace);

const singlePage =
  (open: (path: string, workspace: Workspace) => Promise<Picture>): ImageDecoder =>
  (path, { page }, workspace) => {
    checkPage(page, 1);
    return open(path, workspace);
  };

/** An animated AVIF or HEIC holds a still image and a track of frames. libheif gives us only the still image. */
const withoutSequence =
  (open: ImageDecoder): ImageDecoder =>
  async (path, selection, workspace) => {
    const picture = await open(path, selection, workspace);
    const frames = withByteSource(path, countSequenceFrames);
    if (frames <= 1 || selection.page !== undefined) return picture;
    const message = `The source's animation of ${frames} frames cannot be read, so only its still image is shown`;
    return { ...picture, warnings: [...(picture.warnings ?? []), { code: 'AnimationDropped', message }] };
  };

/** These need only a path, so they also open watermarks and the files of custom workers. */
const imageDecoders: Record<DecoderName<'image'>, ImageDecoder> = {
  jpeg: singlePage(openJpeg),
  png: openPng,
  gif: libvips('gif'),
  tiff: openTiff,
  webp: libvips('webp'),
  avif: withoutSequence(libvips('heif')),
  svg: singlePage(async (path, workspace) =>
    (await import('./svg.js')).openSvg(path, workspace, (image) => openImageFile(image, workspace, 'The image')),
  ),
  bmp: singlePage(async (...args) => (await import('./bmp.js')).openBmp(...args)),
  sgi: singlePage(async (...args) => (await import('./sgi.js')).openSgi(...args)),
  heic: withoutSequence(async (...args) => (await import('./heic.js')).openHeic(...args)),
  psd: singlePage(async (...args) => (await import('./psd.js')).openPsd(...args)),
};

async function openImage(name: DecoderName<'image'>, ...[path, selection, workspace]: Parameters<ImageDecoder>) {
  const picture = await imageDecoders[name](path, selection, workspace);
  return picture.isUntaggedCmyk ? (await import('./untagged-cmyk.js')).withAssumedProfile(picture, workspace) : picture;
}

/** For a decoder that keeps nothing open between one page and the next. */
const stateless =
  (open: (source: SourceFile, selection: Selection, requested: Instructions[]) => Promise<Picture>): SourceDecoder =>
  (source) =>
    Promise.resolve({
      picture: (requested) => open(source, requested[0] ?? {}, requested),
      [Symbol.dispose]: () => undefined,
    });

const sourceDecoders: Record<Exclude<DecoderName, DecoderName<'image'>>, SourceDecoder> = {
  pdf: async ({ path }) => (await import('./pdf.js')).readPdf(path),
  office: async (source) => (await import('./office.js')).readOffice(source),
  postscript: async (source) => (await import('./postscript.js')).readPostScript(source),
  indesign: stateless(async (source, { page }) => (await import('./indesign.js')).openInDesign(source, page)),
  raw: stateless(async (source, _, requested) => (await import('./camera-raw.js')).openCameraRaw(source, requested)),
  video: stateless(async (source, selection) => (await import('./video.js')).openVideoFrame(source, selection)),
};

/** LibreOffice could open these, but their links to local files cannot be found and removed first. */
const refuseLegacyOffice: SourceDecoder = ({ type: { extension } }) =>
  Promise.reject(
    new SourceUnsupportedError(`Pictures of .${extension} files are not supported: save it as .${extension}x`),
  );

const isImageDecoder = (name: string | undefined): name is DecoderName<'image'> =>
  name !== undefined && name in imageDecoders;

/** The decoder for a job's source, if its format has pictures. */
export function decoderFor(mime: string): SourceDecoder | undefined {
  const { decoder, family } = findFormat(mime);
  if (!decoder) return family === 'office' ? refuseLegacyOffice : undefined;
  if (!isImageDecoder(decoder)) return sourceDecoders[decoder];
  return stateless((source, selection) => openImage(decoder, source.path, selection, source));
}

/** Opens an image that is not the job's source. `subject` is what error messages call the file. */
export async function openImageFile(
  path: string,
  workspace: Workspace,
  subject = 'The file',
): Promise<Picture & { mime: string }> {
  const { mime } = await sniff(path);
  if (mime === emptyType.mime) throw new SourceCorruptError(`${subject} is empty`);
  if (mime === unknownType.mime) throw new SourceCorruptError(`${subject} is not an image of any known format`);
  const { decoder } = findFormat(mime);
  if (!isImageDecoder(decoder)) {
    throw new RenditionFormatUnsupportedError(`${subject} is ${mime}, which is not an image that can be read`);
  }
  return { ...(await openImage(decoder, path, {}, workspace)), mime };
}
