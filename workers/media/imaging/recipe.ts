import type { Colour } from '../../../shared/protocol/colour.js';
import { RenditionFormatUnsupportedError } from '../../../shared/protocol/errors.js';
import type { ImageFormat } from '../../../shared/protocol/instruction-table.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import { formats } from './formats.js';
import { area, sameSize, turned, whole } from './geometry.js';
import { layOut, type Layout } from './layout.js';
import { checkPixels, type Picture, type Space, type View, type Workspace } from './picture.js';

/** Everything that is decided about one rendition before any pixel is read. */
export interface Recipe {
  format: ImageFormat;
  instructions: Instructions;
  layout: Layout;
  /** The pixels that it starts from. */
  view: View;
  animation: Picture['animation'];
  /** What goes behind the picture, when anything can show through it. */
  backdrop: Colour | undefined;
  /** Whether anything is cut from, added to or drawn over the resized picture. */
  decorated: boolean;
  grey: boolean;
}

export function recipeFor(
  picture: Picture,
  format: ImageFormat,
  instructions: Instructions,
  workspace: Pick<Workspace, 'limits'>,
): Recipe {
  const { watermark, mask, background, rotate, colorSpace = 'srgb' } = instructions;
  const layout = layOut(picture, instructions);
  const animation = formats[format].animation ? picture.animation : undefined;
  const frames = animation?.delays.length ?? 1;
  checkPixels(picture.size, picture.scalable ? { limits: { pixels: Infinity } } : workspace, frames);
  checkOutput(layout, format, frames, workspace.limits.pixels);

  const showsThrough = picture.hasAlpha || mask !== undefined || area(layout.canvas) > area(layout.picture);
  const backdrop = showsThrough ? backdropFor(format, background) : undefined;
  const painted = Boolean(watermark ?? (showsThrough && background));
  const space = animation ? 'srgb' : spaceFor(picture, format, colorSpace, painted || showsThrough);
  return {
    format,
    instructions,
    layout,
    view: animation
      ? { region: whole(picture.size), size: picture.size, space, animated: true }
      : { region: layout.region, size: turned(layout.picture, rotate), space, animated: false },
    animation,
    backdrop,
    decorated: painted || Boolean(mask ?? rotate) || !sameSize(layout.picture, layout.canvas),
    grey: picture.model === 'grey' && formats[format].grey && space === 'srgb' && !painted,
  };
}

function checkOutput({ picture, canvas }: Layout, format: ImageFormat, frames: number, mostPixels: number): void {
  const asked = `The rendition would be ${canvas.width} x ${canvas.height} pixels`;
  const { longestSide } = formats[format];
  if (Math.max(canvas.width, canvas.height) > longestSide) {
    throw new RenditionFormatUnsupportedError(`${asked}, and a side of a ${format} can have at most ${longestSide}`);
  }
  if (Math.max(area(picture), area(canvas)) * frames > mostPixels) {
    throw new RenditionFormatUnsupportedError(
      `${asked}, and making it takes more than the limit of ${mostPixels} pixels`,
    );
  }
}

function backdropFor(format: ImageFormat, background: Colour | undefined): Colour | undefined {
  if (formats[format].alpha) return background?.alpha ? background : undefined;
  const { r = 0, g = 0, b = 0, alpha = 0 } = background ?? {};
  const onWhite = (channel: number) => Math.round(channel * alpha + 255 * (1 - alpha));
  return { r: onWhite(r), g: onWhite(g), b: onWhite(b), alpha: 1 };
}

/** Where the asked space cannot be written, sRGB shows the same colours. */
function spaceFor(picture: Picture, format: ImageFormat, asked: 'srgb' | 'p3' | 'keep', layered: boolean): Space {
  if (!formats[format].profile) return 'srgb';
  if (asked !== 'keep') return asked;
  if (picture.model === 'cmyk' && formats[format].cmyk && !layered) return 'cmyk';
  return picture.profile ? 'source' : 'srgb';
}
