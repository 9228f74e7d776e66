import { formats } from '../media/imaging/formats.js';
import type { Pixels } from '../media/imaging/pixels.js';
import { produce, tuneLibvips, type Order } from '../media/imaging/produce.js';
import { recipeFor } from '../media/imaging/recipe.js';
import { render, streams, type Studio } from '../media/imaging/render.js';
import { dependsOnPicture, keepsPixels } from '../media/imaging/unchanged.js';
import { createMarks, type Marks } from '../media/imaging/watermark.js';
import { identifySource } from '../media/identify.js';
import { GenericError, RenditionFormatUnsupportedError } from '../../shared/protocol/errors.js';
import { imageFormats } from '../../shared/protocol/instruction-table.js';
import { isImageFormat } from '../../shared/protocol/instructions.js';
import { watermarkFile } from '../sdk/downloads.js';
import type { Params, Rendition, Source } from '../sdk/index.js';
import type { ExifTool } from '../media/xmp/exiftool.js';
import { factsView, writeFacts } from './facts.js';
import type { Job } from './job.js';
import { noPictureIn, readerFor, type Reader } from './open-source.js';
import { NoPreviewError } from '../media/decoders/no-preview.js';
import { byPicture, wishesOf, type Wish } from './wishes.js';
import { isWriteBack, ownFormat, writeBack } from './write-back.js';

export async function makeRenditions(
  source: Source | undefined,
  renditions: Rendition[],
  params: Params,
  exiftool: ExifTool,
): Promise<void> {
  if (!source) throw new GenericError('A picture needs a source, and the request has none');
  const type = await identifySource(source, { acceptUnreadable: true });

  const { directory, limits, signal, threads } = params;
  const all = wishesOf(renditions, params.requested);
  const asked = all.map(({ instructions }) => instructions);
  const job: Job = { path: source.path, type, asked, directory, limits, signal, threads, exiftool };
  const marks = createMarks((url) => watermarkFile(url, params), job);

  const open = readerFor(type.mime);
  const pictures: Wish[] = [];
  for (const wish of all) {
    const makeDirectly = withoutPicture(wish, job, open !== undefined);
    if (!makeDirectly) pictures.push(wish);
    else if (wish.rendition) await makeDirectly(wish.rendition).catch((error: unknown) => wish.rendition?.fail(error));
  }
  if (pictures.length === 0) return;
  if (!open) throw noPictureIn(type);

  using reader = await open(job);
  for (const group of byPicture(pictures)) {
    await makeFromPicture(group, reader, job, marks).catch(async (error: unknown) => {
      for (const { rendition, instructions } of group) {
        if (rendition && instructions.fmt === 'json' && error instanceof NoPreviewError)
          await writeFacts(rendition, job);
        else rendition?.fail(error);
      }
    });
  }
}

/** How to make a rendition for which nothing need be decoded, if this is one. */
function withoutPicture({ instructions }: Wish, job: Job, hasPicture: boolean) {
  if (instructions.fmt === 'json' && !hasPicture) return (rendition: Rendition) => writeFacts(rendition, job);
  if (!isWriteBack(instructions, job.type) || dependsOnPicture(instructions)) return undefined;
  return (rendition: Rendition) => writeBack(rendition, instructions, job);
}

async function makeFromPicture(group: Wish[], reader: Reader, job: Job, marks: Marks): Promise<void> {
  const picture = await reader.picture(group.map(({ instructions }) => instructions));
  const studio: Studio = { ...job, picture, sourcePath: job.path, marks };
  const orders: Order[] = [];
  for (const wish of group) {
    const { instructions, rendition } = wish;
    try {
      if (!isWriteBack(instructions, job.type) || !keepsPixels(picture, instructions))
        orders.push(orderFor(wish, job, studio));
      else if (rendition) await writeBack(rendition, instructions, job);
    } catch (error) {
      rendition?.fail(error);
    }
  }
  const writesAvif = group.some(({ instructions }) => (instructions.fmt ?? ownFormat(job.type)) === 'avif');
  tuneLibvips(picture, job.threads, writesAvif);
  await produce(picture, orders, job, job.threads);
}

function orderFor({ instructions, rendition }: Wish, job: Job, studio: Studio): Order {
  const jobOf = (make: (rendition: Rendition, pixels: Pixels) => Promise<void>): Order['job'] =>
    rendition && { make: (pixels) => make(rendition, pixels), fail: (error) => rendition.fail(error) };
  const { picture } = studio;
  const format = instructions.fmt ?? ownFormat(job.type);
  if (format === 'json') {
    const describe = jobOf((rendition, pixels) => writeFacts(rendition, job, { picture, pixels }));
    return { view: factsView(picture), streams: true, job: describe };
  }
  if (!isImageFormat(format)) {
    throw new RenditionFormatUnsupportedError(
      `A ${job.type.extension} source cannot be made into this ${format} rendition. Pictures are ${imageFormats.join(', ')}; ` +
        "xmp can be written into a copy in the source's own format if nothing else is to change",
    );
  }

  const recipe = recipeFor(picture, format, instructions, job);
  const draw = jobOf(async (rendition, pixels) => {
    await render(recipe, pixels, rendition.path, studio);
    await rendition.setContentType(formats[format].mime);
    void rendition.finish(recipe.layout.canvas);
  });
  return { view: recipe.view, streams: streams(recipe), job: draw };
}
