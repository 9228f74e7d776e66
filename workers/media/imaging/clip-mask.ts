import { GenericError } from '../../../shared/protocol/errors.js';
import { readClippingPath, type Knot, type Shape } from '../containers/clipping-path.js';
import { uprightPoint, type Point } from './geometry.js';
import type { Picture } from './picture.js';
import type { RenderPlan } from './plan.js';

const orientationByDegrees: Record<number, number> = { 90: 6, 180: 3, 270: 8 };

/** Each exclusion or intersection is drawn over the whole canvas. */
const maxWholeCanvasShapes = 100;
const maxShapes = 5000;

/** An SVG of the canvas that is opaque within the clipping path. `offset` is where the picture lies on the canvas. */
export function clipMask(picture: Picture, { layout, instructions }: RenderPlan, offset: Point): Buffer {
  const { shapes, startsFilled } = readClippingPath(picture.photoshopResources);
  const costly = shapes.filter(({ operation }) => operation === 'exclude' || operation === 'intersect');
  if (shapes.length > maxShapes || costly.length > maxWholeCanvasShapes) {
    throw new GenericError('clip: the clipping path has too many shapes. Merge them in Photoshop');
  }

  function onCanvas(stored: Point): string {
    const { region, picture: resized } = layout;
    const upright = uprightPoint(stored, picture.orientation);
    const inRegion = {
      x: (upright.x * picture.size.width - region.left) / region.width,
      y: (upright.y * picture.size.height - region.top) / region.height,
    };
    const { x, y } = uprightPoint(inRegion, orientationByDegrees[instructions.rotate ?? 0]);
    return `${(offset.x + x * resized.width).toFixed(2)} ${(offset.y + y * resized.height).toFixed(2)}`;
  }

  function outline(knots: Knot[]): string {
    const curves = knots.map(({ after }, index) => {
      const next = knots[(index + 1) % knots.length];
      return next ? `C${[after, next.before, next.anchor].map(onCanvas).join(' ')}` : '';
    });
    return knots[0] ? `M${onCanvas(knots[0].anchor)}${curves.join('')}Z` : '';
  }

  const { width, height } = layout.canvas;
  const canvas = `M0 0H${width}V${height}H0Z`;
  function draw({ operation, subpaths }: Shape): string {
    const path = subpaths.map(outline).join('');
    return {
      combine: `<path fill="#fff" d="${path}"/>`,
      subtract: `<path d="${path}"/>`,
      intersect: `<path d="${canvas}${path}"/>`,
      exclude: `<path fill="#fff" style="mix-blend-mode:difference" d="${path}"/>`,
    }[operation];
  }

  const start = `<path fill="${startsFilled ? '#fff' : '#000'}" d="${canvas}"/>`;
  return Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">` +
      `<mask id="clip" fill-rule="evenodd">${start}${shapes.map(draw).join('')}</mask>` +
      `<path mask="url(#clip)" d="${canvas}"/></svg>`,
  );
}
