import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planCascade } from './cascade.js';
import { anchored, area, centredOn, markSize, projected, storedRegion, turned, whole } from './geometry.js';
import { layOut } from './layout.js';
import { drawingFor } from './picture.js';

const check = (property) => fc.assert(property, { seed: 1, numRuns: 500 });
const side = fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 20_000 }));
const size = fc.record({ width: side, height: side }).map((it) => ({ ...it }));
const share = fc.double({ min: 0, max: 1, noNaN: true });
const rotate = fc.constantFrom(0, 90, 180, 270);
const raster = (size) => ({ size, density: { x: 72, y: 72 }, scalable: false });

/** A size, and a region within it. */
const withRegion = fc.tuple(size, size, share, share).map(([outer, inner, x, y]) => {
  const fitted = { width: Math.min(inner.width, outer.width), height: Math.min(inner.height, outer.height) };
  return [outer, anchored(fitted, outer, { x, y })];
});

const liesWithin = ({ left, top, width, height }, outer) =>
  left >= 0 && top >= 0 && width >= 1 && height >= 1 && left + width <= outer.width && top + height <= outer.height;

/** Some one factor gives both sides, to within their rounding. */
const hasShapeOf = (result, source) =>
  Math.abs(result.width * source.height - result.height * source.width) <= source.width + source.height;

test('inside fits the box, keeps the shape, and touches the box unless it would have to enlarge', () => {
  check(
    fc.property(size, size, fc.boolean(), rotate, (source, box, enlarge, rotate) => {
      const { picture, canvas } = layOut(raster(source), { ...box, enlarge, rotate });
      const own = turned(source, rotate);
      expect(canvas).toEqual(picture);
      expect(liesWithin(whole(canvas), box) && hasShapeOf(canvas, own)).toBe(true);
      if (!enlarge && liesWithin(whole(own), box)) expect(canvas).toEqual(own);
      else expect(canvas.width === box.width || canvas.height === box.height).toBe(true);
    }),
  );
});

test("cover cuts a window of the box's shape, which is the box itself whenever it may be", () => {
  check(
    fc.property(size, size, fc.boolean(), (source, box, enlarge) => {
      const { picture, canvas } = layOut(raster(source), { ...box, fit: 'cover', enlarge });
      expect(liesWithin(whole(canvas), picture) && hasShapeOf(picture, source) && hasShapeOf(canvas, box)).toBe(true);
      expect(canvas.width === picture.width || canvas.height === picture.height).toBe(true);
      if (enlarge || liesWithin(whole(box), source)) expect(canvas).toEqual(box);
      else expect(picture).toEqual(source);
    }),
  );
});

test('contain pads to exactly the box', () => {
  check(
    fc.property(size, size, (source, box) => {
      const { picture, canvas } = layOut(raster(source), { ...box, fit: 'contain' });
      expect([picture, canvas]).toEqual([layOut(raster(source), box).picture, box]);
    }),
  );
});

test('maxWidth and maxHeight only shrink, and never turn a cut into padding', () => {
  check(
    fc.property(size, size, size, fc.constantFrom('inside', 'cover', 'contain'), (source, box, most, fit) => {
      const free = layOut(raster(source), { ...box, fit });
      const { picture, canvas } = layOut(raster(source), { ...box, fit, maxWidth: most.width, maxHeight: most.height });
      expect(liesWithin(whole(canvas), most) && liesWithin(whole(canvas), free.canvas)).toBe(true);
      expect(fit === 'cover' ? liesWithin(whole(canvas), picture) : liesWithin(whole(picture), canvas)).toBe(true);
    }),
  );
});

test('a crop is clipped to the source', () => {
  check(
    fc.property(withRegion, size, ([source, { left, top }], { width, height }) => {
      const { region } = layOut(raster(source), { crop: { x: left, y: top, w: width, h: height } });
      expect(region).toMatchObject({ left, top, width: Math.min(width, source.width - left) });
      expect(liesWithin(region, source)).toBe(true);
    }),
  );
});

test('windows, projections, drawings and marks stay within their bounds', () => {
  check(
    fc.property(withRegion, size, share, share, ([outer, region], other, x, y) => {
      const { drawing, part } = drawingFor(outer, { region, size: other });
      expect(liesWithin(part, drawing)).toBe(true);
      expect(liesWithin(centredOn(region, outer, { x, y }), outer)).toBe(true);
      expect(liesWithin(projected(region, outer, other), other)).toBe(true);
      expect(liesWithin(whole(markSize(other, outer, x, 'mark')), outer)).toBe(true);
      expect(liesWithin(whole(markSize(other, outer, x, 'output')), outer)).toBe(true);
    }),
  );
});

test('a region lies within the stored pixels under every orientation', () => {
  check(
    fc.property(withRegion, fc.integer({ min: 1, max: 8 }), ([upright, region], orientation) => {
      const stored = storedRegion(region, upright, orientation);
      expect(liesWithin(stored, turned(upright, orientation >= 5 ? 90 : 0))).toBe(true);
      expect(area(stored)).toBe(area(region));
    }),
  );
});

const source = { width: 4000, height: 3000 };
const requestFor = (size) => ({ view: { region: whole(source), size, space: 'srgb', animated: false } });
const outline = (steps) => steps.map(({ view, below }) => [view.size.width, view.size.height, ...outline(below)]);

test("AEM's sizes come from one decode, and the smallest share a parent", () => {
  const requests = [48, 140, 319, 1280].map((width) => requestFor(layOut(raster(source), { width }).canvas));
  expect(outline(planCascade(requests, false))).toEqual([[1280, 960, [319, 239, [140, 105], [48, 36]]]]);
});

test('a cascade serves each request once, only ever shrinks, and does not depend on the order of the request', () => {
  check(
    fc.property(fc.array(size, { maxLength: 12 }), fc.boolean(), (sizes, scalable) => {
      const requests = sizes.map(requestFor);
      const plan = planCascade(requests, scalable);
      const served = (steps, above) =>
        steps.flatMap((step) => {
          if (above) expect(liesWithin(whole(step.view.size), above.size)).toBe(true);
          if (above && !scalable) expect(liesWithin(whole(above.size), source)).toBe(true);
          return [...step.requests, ...served(step.below, step.view)];
        });
      expect(
        served(plan)
          .map((request) => requests.indexOf(request))
          .sort(),
      ).toEqual([...requests.keys()].sort());
      expect(outline(planCascade(requests.toReversed(), scalable))).toEqual(outline(plan));
    }),
  );
});
