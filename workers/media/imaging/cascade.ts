import { area, sameSize, type Size } from './geometry.js';
import type { View } from './picture.js';

/** One resize. It reads the source or the step above it, and feeds its own orders and the steps below. */
export interface Step<Order> {
  view: View;
  orders: Order[];
  below: Step<Order>[];
}

/** A larger picture streams to its encoder, and its smaller siblings decode the source again. */
export const fitsInMemory = (size: Size): boolean => area(size) <= 16_000_000;

/** Halving hides the softness that the resize before it left, so a chain of such steps loses nothing. */
const halves = (larger: View, smaller: View): boolean =>
  larger.size.width >= 2 * smaller.size.width && larger.size.height >= 2 * smaller.size.height;

/** A step this small is resized in less time than it takes to keep a smaller one for the purpose. */
const isTiny = ({ size }: View): boolean => area(size) <= 128 * 1024;

const contains = (larger: View, smaller: View): boolean =>
  larger.size.width >= smaller.size.width && larger.size.height >= smaller.size.height;

const isEnlarged = ({ size, region }: View): boolean => size.width > region.width || size.height > region.height;

const subjectOf = ({ region, space, animated }: View): string =>
  [region.left, region.top, region.width, region.height, space, animated].join();

/**
 * Arranges orders so that the source is decoded once for each region and colour space. Returns the steps that read it.
 * The plan depends on the set of views alone, not on their order.
 */
export function planCascade<Order extends { view: View }>(orders: Order[], scalable: boolean): Step<Order>[] {
  const largestFirst = orders.toSorted(
    ({ view: a }, { view: b }) => area(b.size) - area(a.size) || b.size.width - a.size.width,
  );
  const roots: Step<Order>[] = [];
  const steps: Step<Order>[] = [];
  for (const order of largestFirst) {
    const { view } = order;
    const kin = steps.filter((step) => subjectOf(step.view) === subjectOf(view));
    const twin = kin.find((step) => sameSize(step.view.size, view.size));
    if (twin) {
      twin.orders.push(order);
      continue;
    }
    const usable = kin.filter((step) => fitsInMemory(step.view.size) && (scalable || !isEnlarged(step.view)));
    const twiceAsLarge = usable.filter((step) => halves(step.view, view));
    // With no step of twice the size, a page is drawn again, which is sharper; a raster comes from its largest step.
    const above =
      twiceAsLarge.find((step) => isTiny(step.view)) ??
      twiceAsLarge.at(-1) ??
      (scalable ? undefined : usable.find((step) => contains(step.view, view)));
    const step = { view, orders: [order], below: [] };
    (above?.below ?? roots).push(step);
    steps.push(step);
  }
  return roots;
}
