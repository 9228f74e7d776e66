import PQueue from 'p-queue';
import { sniff } from '../../workers/media/sniff.js';
import { isSlowToRender } from '../../workers/media/families.js';
import { builtInWorkerOf } from '../../shared/protocol/instructions.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { TaskSource } from '../../shared/protocol/task.js';

/** The few slots that slow work may fill, whichever lane it came by. Taking one gives the function that frees it. */
export function createSlowSlots(count: number) {
  const slots = new PQueue({ concurrency: count });
  const take = () => new Promise<() => void>((taken) => void slots.add(() => new Promise<void>((free) => taken(free))));
  return { take, takeIfFree: () => (slots.pending + slots.size < count ? take() : undefined) };
}

/** Whether the bytes show slow work, as a source with no name or a wrong one can. */
export async function provesSlow({ request, pending }: ClaimedJob, { file }: TaskSource): Promise<boolean> {
  // A source that cannot be read is for its worker to explain.
  const type = file && (await sniff(file.path).catch(() => undefined));
  return (
    type !== undefined &&
    isSlowToRender(type.mime) &&
    pending.some(
      (index) => (request.renditions[index]?.worker || builtInWorkerOf(request.renditions[index] ?? {})) === 'image',
    )
  );
}
