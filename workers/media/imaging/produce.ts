import sharp from 'sharp';
import { planCascade, type Step } from './cascade.js';
import { area } from './geometry.js';
import type { Picture, View, Workspace } from './picture.js';
import { hold, resize, type Pixels } from './pixels.js';

/** A wish for a picture's pixels. */
export interface Order {
  view: View;
  /** It reads its pixels once, and only to encode them, so they can stream to it. */
  streams: boolean;
  /** Absent for a rendition that was delivered earlier. It still shapes the plan, so the others keep their bytes. */
  job?: { make(pixels: Pixels): Promise<void>; fail(error: unknown): void };
}

/** Below this, a second thread costs more than it saves. */
const fewestPixelsForThreads = 4_000_000;

/** Sets how libvips works in this process, which runs one job at a time. */
export function tuneLibvips(picture: Picture, threads: number, writesAvif: boolean): void {
  // No file is read twice, so the cache would only keep memory and deleted files alive.
  sharp.cache(false);
  // The AVIF encoder's bytes differ between one thread and several, and must not depend on the load.
  sharp.concurrency(writesAvif ? 2 : area(picture.size) >= fewestPixelsForThreads ? threads : 1);
}

/** Serves every order from as few decodes as can be. Each job is either made or failed. */
export async function produce(picture: Picture, orders: Order[], workspace: Workspace, threads: number): Promise<void> {
  const { directory, signal } = workspace;

  async function serve(orders: Order[], pixels: Pixels): Promise<void> {
    for (const { job } of orders) {
      signal.throwIfAborted();
      await job?.make(pixels).catch((error: unknown) => job.fail(error));
    }
  }

  async function descend(steps: Step<Order>[], pixels: Pixels): Promise<void> {
    for (const step of steps) await run(step, (consume) => pixels((image) => consume(resize(image, step.view.size))));
  }

  async function run(step: Step<Order>, computed: Pixels): Promise<void> {
    const { view, orders, below } = step;
    const jobs = jobsOf(step);
    if (jobs.length === 0) return;
    if (below.length === 0 && orders.length === 1 && orders[0]?.streams) return serve(orders, computed);

    const frames = view.animated ? picture.pages : 1;
    const size = { width: view.size.width, height: view.size.height * frames };
    const held = await hold(computed, size, view.space, directory).catch((error: unknown) => {
      for (const job of jobs) job.fail(error);
    });
    if (!held) return;
    const served = serve(orders, held.pixels);
    if (threads === 1) await served;
    await Promise.all([served, descend(below, held.pixels)]);
    await held.release();
  }

  const groups = picture.drawEachSize ? orders.map((order) => [order]) : [orders];
  for (const root of groups.flatMap((group) => planCascade(group, picture.scalable))) {
    signal.throwIfAborted();
    await run(root, (consume) => picture.read(root.view, consume));
  }
}

function jobsOf({ orders, below }: Step<Order>): NonNullable<Order['job']>[] {
  return [...orders.flatMap(({ job }) => job ?? []), ...below.flatMap(jobsOf)];
}
