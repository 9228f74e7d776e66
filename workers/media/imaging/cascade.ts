import { area, sameSize } from './geometry.js';
import type { Picture, View, Workspace } from './picture.js';
import { fitsInMemory, hold, resize, type Pixels } from './pixels.js';

/** A request for a region of a picture at some size. */
export interface PixelRequest {
  view: View;
  /** It reads its pixels only once, so they can stream to it instead of being kept. */
  streams: boolean;
  /** Absent for a rendition that was delivered earlier. It still shapes the cascade, so the others keep their bytes. */
  reader?: { read(pixels: Pixels): Promise<void>; fail(error: unknown): void };
}

/** One resize. It reads the source or the step above it, and feeds its own requests and the steps below. */
export interface Resize<Request> {
  view: View;
  requests: Request[];
  below: Resize<Request>[];
}

/** Decodes the picture as few times as possible, and resizes small views from larger ones. Each reader reads or fails. */
export async function decodeAndResize(
  picture: Picture,
  requests: PixelRequest[],
  { directory, signal, threads }: Workspace & { threads: number },
): Promise<void> {
  async function serve(requests: PixelRequest[], pixels: Pixels): Promise<void> {
    for (const { reader } of requests) {
      signal.throwIfAborted();
      await reader?.read(pixels).catch((error: unknown) => reader.fail(error));
    }
  }

  async function descend(steps: Resize<PixelRequest>[], pixels: Pixels): Promise<void> {
    for (const step of steps) await run(step, (consume) => pixels((image) => consume(resize(image, step.view.size))));
  }

  async function run(step: Resize<PixelRequest>, computed: Pixels): Promise<void> {
    const { view, requests, below } = step;
    const readers = readersOf(step);
    if (readers.length === 0) return;
    if (below.length === 0 && requests.length === 1 && requests[0]?.streams) return serve(requests, computed);

    const frames = view.animated ? picture.pages : 1;
    const size = { width: view.size.width, height: view.size.height * frames };
    const held = await hold(computed, size, view.space, directory).catch((error: unknown) => {
      for (const reader of readers) reader.fail(error);
    });
    if (!held) return;
    const served = serve(requests, held.pixels);
    if (threads === 1) await served;
    await Promise.all([served, descend(below, held.pixels)]);
    await held.release();
  }

  const groups = picture.drawEachSize ? requests.map((request) => [request]) : [requests];
  for (const root of groups.flatMap((group) => planCascade(group, picture.scalable))) {
    signal.throwIfAborted();
    await run(root, (consume) => picture.read(root.view, consume));
  }
}

function readersOf({ requests, below }: Resize<PixelRequest>): NonNullable<PixelRequest['reader']>[] {
  return [...requests.flatMap(({ reader }) => reader ?? []), ...below.flatMap(readersOf)];
}

/** Halving hides the softness that the resize before it left, so a chain of such steps loses nothing. */
const halves = (larger: View, smaller: View): boolean =>
  larger.size.width >= 2 * smaller.size.width && larger.size.height >= 2 * smaller.size.height;

/** Resizing from a step this small takes less time than keeping an even smaller step to resize from. */
const isTiny = ({ size }: View): boolean => area(size) <= 128 * 1024;

const contains = (larger: View, smaller: View): boolean =>
  larger.size.width >= smaller.size.width && larger.size.height >= smaller.size.height;

const isEnlarged = ({ size, region }: View): boolean => size.width > region.width || size.height > region.height;

const regionKey = ({ region, space, animated }: View): string =>
  [region.left, region.top, region.width, region.height, space, animated].join();

/**
 * Arranges requests so that the source is decoded once for each region and colour space. Returns the steps that read it.
 * The plan depends on the set of views alone, not on their order.
 */
export function planCascade<Request extends { view: View }>(requests: Request[], scalable: boolean): Resize<Request>[] {
  const largestFirst = requests.toSorted(
    ({ view: a }, { view: b }) => area(b.size) - area(a.size) || b.size.width - a.size.width,
  );
  const roots: Resize<Request>[] = [];
  const steps: Resize<Request>[] = [];
  for (const request of largestFirst) {
    const { view } = request;
    const related = steps.filter((step) => regionKey(step.view) === regionKey(view));
    const identical = related.find((step) => sameSize(step.view.size, view.size));
    if (identical) {
      identical.requests.push(request);
      continue;
    }
    const usable = related.filter((step) => fitsInMemory(step.view.size) && (scalable || !isEnlarged(step.view)));
    const twiceAsLarge = usable.filter((step) => halves(step.view, view));
    // With no step of twice the size, a page is drawn again, which is sharper; a raster comes from its largest step.
    const above =
      twiceAsLarge.find((step) => isTiny(step.view)) ??
      twiceAsLarge.at(-1) ??
      (scalable ? undefined : usable.find((step) => contains(step.view, view)));
    const step = { view, requests: [request], below: [] };
    (above?.below ?? roots).push(step);
    steps.push(step);
  }
  return roots;
}
