import { readFile } from 'node:fs/promises';
import { frameOf, isSegmentOf, joinJpeg, markers, splitJpeg } from '../containers/jpeg.js';
import { withProfile } from '../containers/jpeg-stamp.js';
import { adobeRgbProfile } from '../imaging/matrix-profile.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { readJpegHeader } from './jpeg-header.js';
import { inputOf, rasterPicture } from './raster.js';

const harmlessWarning = /extraneous bytes|unknown JFIF revision|invalid SOS parameters|unknown Adobe color/i;

const bytesOf = async (file: string | Buffer): Promise<Buffer> => (typeof file === 'string' ? readFile(file) : file);

/**
 * libjpeg only warns of damaged pixel data, and paints it grey, so its warnings must count as failures. It also warns
 * of faults in a header that change nothing. Those are repaired, and the file is read again just as strictly.
 */
export async function openJpeg(source: string | Buffer, workspace: Workspace, isAdobeRgb = false): Promise<Picture> {
  const file = typeof source === 'string' ? inputOf(source) : source;
  const { header, facts, declaresAdobeRgb } = await readJpegHeader(file);
  checkPixels(header.autoOrient, workspace);
  const lacksProfile = (isAdobeRgb || declaresAdobeRgb) && !header.icc && header.space === 'srgb';
  const implied = lacksProfile ? adobeRgbProfile() : undefined;
  const input = implied ? withProfile(await bytesOf(file), implied) : file;

  const pictureOf = (input: string | Buffer) =>
    rasterPicture(
      { label: 'JPEG', input, options: { failOn: 'warning' } },
      { ...header, icc: header.icc ?? implied },
      facts,
    );
  const picture = pictureOf(input);
  return {
    ...picture,
    async read(view, consume) {
      try {
        return await picture.read(view, consume);
      } catch (error) {
        if (!(error instanceof Error && harmlessWarning.test(error.message))) throw error;
        return await pictureOf(repairHeader(await bytesOf(input))).read(view, consume);
      }
    },
  };
}

function repairHeader(jpeg: Buffer): Buffer {
  const { segments, rest } = splitJpeg(Buffer.from(jpeg));
  const frame = frameOf(segments);
  const isSequential = frame?.process === 'sequential';
  for (const segment of segments) {
    const { marker, body } = segment;
    if (isSegmentOf('jfif', segment)) body[5] = 1;
    // A sequential scan has all 64 coefficients at full precision, whatever its header says.
    if (marker === markers.scan && isSequential && body.length > 3) body.set([0, 63, 0], body.length - 3);
    // libjpeg takes an unknown transform for YCbCr, or for YCCK when there are four channels.
    if (marker === markers.adobe && body[11]) body[11] = frame?.channels === 4 ? 2 : 1;
  }
  return joinJpeg(segments, rest);
}
