import { readFile, rm } from 'node:fs/promises';
import { distPath } from '../../../shared/package.js';
import { GenericError } from '../../../shared/protocol/errors.js';
import { whole } from '../imaging/geometry.js';
import { isCmykProfile } from '../imaging/icc.js';
import type { Picture, Workspace } from '../imaging/picture.js';
import { setPixelFileTags } from '../imaging/pixel-file.js';
import { newPixelFile } from '../imaging/pixels.js';
import { openPixelFile } from './raster.js';

/** The operator's profile, or else the SWOP profile that scripts/cmyk-profile.js puts into dist/. */
async function assumedProfile(): Promise<Buffer> {
  const profile = await readFile(process.env.RENDITOR_CMYK_PROFILE || distPath('profiles/cmyk.icc'));
  if (!isCmykProfile(profile)) throw new GenericError("The service's --cmyk-profile is not an ICC profile for CMYK");
  return profile;
}

/** Converts a CMYK picture that has no profile through the assumed one. Its inks are still kept without a profile. */
export function withAssumedProfile(picture: Picture, { directory }: Workspace): Picture {
  return {
    ...picture,
    async read(view, consume) {
      if (view.space === 'cmyk') return picture.read(view, consume);
      const path = newPixelFile(directory);
      try {
        // Resizing first leaves fewer pixels to convert.
        await picture.read({ ...view, space: 'cmyk' }, (image) => image.toFile(path));
        await setPixelFileTags(path, { profile: await assumedProfile() });
        return await (await openPixelFile(path, 'CMYK image')).read({ ...view, region: whole(view.size) }, consume);
      } finally {
        await rm(path, { force: true });
      }
    },
  };
}
