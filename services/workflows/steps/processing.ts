import type { Failure, LibraryTransaction } from '../../library/index.js';
import type { WorkOutcome } from '../engine/state.js';
import type { ArgumentsOf } from '../model/processes.js';
import { actorOf } from '../transitions.js';
import { type Attempt, type Commit, keyOf } from './step.js';
import { type Cursor, firstPage, stop, visitSome } from './targets.js';

const eventsPerCommit = 1000;

/** `position` starts as the change journal's position before the first asset was sent, and advances during `check`. */
type Progress = { phase: 'send' | 'wait' | 'check'; cursor: Cursor; position: number };

const continueWith = (progress: Progress, pauseMs = 0): WorkOutcome => ({ type: 'progress', progress, pauseMs });

/**
 * An asset may still list failures of earlier processing, so only the journal shows whether this step's processing
 * failed.
 */
async function check(tx: LibraryTransaction, stepTag: string, progress: Progress): Promise<WorkOutcome> {
  const changes = await tx.readChanges(progress.position, eventsPerCommit);
  const failed = changes.find(
    ({ event }) => event.type === 'PROCESSING_ENDED' && event.userData === stepTag && event.info?.state === 'failed',
  )?.event;
  if (failed) {
    const [failure] = (failed.info?.failures ?? []) as unknown as Failure[];
    const cause = failure ? `: ${failure.rendition}: ${failure.message}` : '';
    return { type: 'failed', error: `Processing ${failed.path} failed${cause}`, discardProgress: true };
  }
  const last = changes[eventsPerCommit - 1] && changes.at(-1);
  return last ? continueWith({ ...progress, position: last.position }) : { type: 'done' };
}

/** Starts processing each asset, then polls for the end. Between polls, the step uses none of the runner's capacity. */
function processEach(
  attempt: Attempt,
  wait: boolean,
  send: (tx: LibraryTransaction, id: string) => Promise<unknown>,
): Commit {
  const { token } = attempt;
  const stepTag = `workflow-step:${keyOf(attempt)}`;
  return async (tx, instance) => {
    const progress = (token.progress as Progress | undefined) ?? {
      phase: 'send',
      cursor: firstPage,
      position: await tx.lastPosition(),
    };
    if (progress.phase === 'check') return check(tx, stepTag, progress);

    if (progress.phase === 'send') {
      const tagged = tx.as(actorOf(instance.id, stepTag));
      const next = await visitSome(tx, instance.payload, 'assets', progress.cursor, ({ id, type }) =>
        type === 'asset' ? send(tagged, id) : undefined,
      );
      if (next) return continueWith({ ...progress, cursor: next });
      return wait ? continueWith({ ...progress, phase: 'wait', cursor: firstPage }) : { type: 'done' };
    }
    const unfinished: string[] = [];
    const next = await visitSome(tx, instance.payload, 'assets', progress.cursor, ({ id, processing }) =>
      processing?.state === 'processing' && unfinished.push(id) ? stop : undefined,
    );
    if (unfinished.length) {
      return continueWith(progress, Math.min(5000, 100 + Math.round((Date.now() - token.since) / 4)));
    }
    return next ? continueWith({ ...progress, cursor: next }) : check(tx, stepTag, { ...progress, phase: 'check' });
  };
}

export const applyProfile = (attempt: Attempt, { profile, wait = true }: ArgumentsOf<'apply-profile'>): Commit =>
  processEach(attempt, wait, (tx, id) => tx.process(id, { profile }));

export const writeBack = (attempt: Attempt, { createVersion, wait = true }: ArgumentsOf<'write-back'>): Commit =>
  processEach(attempt, wait, (tx, id) => tx.writeBack(id, { createVersion }));
