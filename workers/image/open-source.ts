import type { Picture } from '../media/imaging/picture.js';
import { openerFor } from '../media/decoders/index.js';
import { familyOf, type Family } from '../media/formats.js';
import { encryptedOfficeType, unknownType, type MediaType } from '../media/sniff.js';
import { RenditionFormatUnsupportedError, SourceUnsupportedError } from '../../shared/protocol/errors.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import type { Job } from './job.js';

/** An opened source. */
export interface Reader extends Disposable {
  /** The picture for renditions that all show the same page or frame. */
  picture(asked: Instructions[]): Promise<Picture>;
}

type OpenReader = (job: Job) => Promise<Reader>;

/** A reader for a source of which nothing is kept between its pictures. */
const eachTime =
  (open: (job: Job, first: Instructions, asked: Instructions[]) => Promise<Picture>): OpenReader =>
  (job) =>
    Promise.resolve({ picture: (asked) => open(job, asked[0] ?? {}, asked), [Symbol.dispose]: () => undefined });

const readers: Partial<Record<Family, OpenReader>> = {
  pdf: async (job) => (await import('../media/decoders/pdf.js')).readPdf(job.path),
  office: async (job) => (await import('../media/decoders/office.js')).readOffice(job),
  postscript: async (job) => (await import('../media/decoders/postscript.js')).readPostScript(job),
  indesign: eachTime(async (job, { page }) => (await import('../media/decoders/indesign.js')).openInDesign(job, page)),
  raw: eachTime(async (job, _first, asked) =>
    (await import('../media/decoders/camera-raw.js')).openCameraRaw(job, asked),
  ),
  video: eachTime(async (job, first) => (await import('../media/decoders/video.js')).openVideoFrame(job, first)),
};

/** How to open a source of a sniffed type, if a picture can be made of it. */
export function readerFor(mime: string): OpenReader | undefined {
  const openImage = openerFor(mime);
  return openImage ? eachTime((job, first) => openImage(job.path, first, job)) : readers[familyOf(mime)];
}

/** Why there is no reader for a type. */
export function noPictureIn({ mime }: MediaType): Error {
  if (mime === encryptedOfficeType.mime) return new SourceUnsupportedError('The document needs a password');
  if (mime === unknownType.mime)
    return new SourceUnsupportedError('The source is not an image, nor of any known format');
  if (familyOf(mime) === 'image') return new SourceUnsupportedError(`Images of type ${mime} are not supported`);
  return new RenditionFormatUnsupportedError(`The source is ${mime}, which is not an image and cannot be shown as one`);
}
