import { readFile } from 'node:fs/promises';
import { repairHeader } from '../containers/jpeg-repair.js';
import { withProfile } from '../containers/jpeg-stamp.js';
import { adobeRgbProfile } from '../imaging/matrix-profile.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { withEndMarker } from './jpeg-end.js';
import { readJpegHeader } from './jpeg-header.js';
import { withSquarePixels } from './pixel-aspect.js';
import { inputOf, rasterPicture } from './raster.js';

const harmlessWarning = /extraneous bytes|unknown JFIF revision|invalid SOS parameters|unknown Adobe color/i;

const bytesOf = async (file: string | Buffer): Promise<Buffer> => (typeof file === 'string' ? readFile(file) : file);

/**
 * libjpeg only warns of damaged pixel data, and paints it grey, so its warnings must count as failures. It also warns
 * of faults in a header that change nothing. Those are repaired, and the file is read again just as strictly.
 */
export async function openJpeg(source: string | Buffer, workspace: Workspace, isAdobeRgb = false): Promise<Picture> {
  const stored = typeof source === 'string' ? inputOf(source) : source;
  const { header, facts, declaresAdobeRgb, lacksEnd, hasSquarePixels } = await readJpegHeader(stored);
  checkPixels(header.autoOrient, workspace);
  const file = lacksEnd ? await withEndMarker(stored) : stored;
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
  const tolerant: Picture = {
    ...picture,
    photoshopResources: facts.blocks?.iptc,
    warnings: lacksEnd
      ? [{ code: 'FileRepaired', message: 'The JPEG lacks its end marker, but has all its pixels' }]
      : undefined,
    async read(view, consume) {
      try {
        return await picture.read(view, consume);
      } catch (error) {
        if (!(error instanceof Error && harmlessWarning.test(error.message))) throw error;
        return await pictureOf(repairHeader(await bytesOf(input))).read(view, consume);
      }
    },
  };
  return hasSquarePixels ? tolerant : withSquarePixels(tolerant);
}
