import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type JournalEntry, type RenditionEvent, RenditorError } from '../../../shared/client/index.js';
import { isUnavailable } from '../../../shared/store/database.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { libraryActor, type Writer } from '../store/repository.js';
import type { OrgRow } from '../store/tables.js';
import { genericError, type Result, readResult } from './read-result.js';
import { runOf } from './runs.js';
import { restartRun, applyResult } from './apply-result.js';
import type { ComputeConnection } from './submit.js';

const maxPerCommit = 50;

/** Groups the items that are ready together, so that they share a commit. */
async function* inBatches<Item>(items: AsyncIterator<Item, void>): AsyncGenerator<Item[]> {
  let next = items.next();
  while (!(await next).done) {
    let ready: IteratorResult<Item, void> | undefined = await next;
    const batch: Item[] = [];
    while (ready && !ready.done && batch.length < maxPerCommit) {
      batch.push(ready.value);
      next = items.next();
      ready = await Promise.race([next, yieldToEventLoop(undefined)]);
    }
    yield batch;
  }
}

/**
 * Restarts the submitted runs in slices, because their events can no longer be read. Only the last slice saves the new
 * place in the journal, so after a crash the rest is found again. `isDone` says whether another coordinator was quicker.
 */
async function restartSubmittedRuns(
  { repository, orgId, signal }: ComputeConnection,
  isDone: (org: OrgRow) => boolean,
  place: Partial<Pick<OrgRow, 'compute_journal' | 'compute_position'>>,
): Promise<void> {
  // The runs that replace them have later ids, and may be submitted meanwhile.
  const before = repository.newId();
  async function restartSome(writer: Writer): Promise<boolean> {
    if (isDone(writer.org)) return true;
    const oldest = writer.db
      .selectFrom('library_runs')
      .select('body')
      .where('org_id', '=', orgId)
      .where('submitted', '=', 1)
      .where('id', '<', before)
      .orderBy('id')
      .limit(1);
    for (const slice = new TimeSlice(); !slice.isOver();) {
      const row = await oldest.executeTakeFirst();
      if (!row) {
        Object.assign(writer.org, place);
        return true;
      }
      await restartRun(writer, runOf(row));
    }
    return false;
  }
  for (let done = false; !done;) done = await repository.write(orgId, libraryActor, restartSome, signal);
}

/**
 * Registers with compute. A journal other than the last one means that the library's client was revoked and recreated.
 */
export async function register(connection: ComputeConnection, signal: AbortSignal): Promise<void> {
  const url = await connection.client.register({ signal });
  const journal = url.slice(url.lastIndexOf('/events/'));
  const place = { compute_journal: journal, compute_position: 0 };
  await restartSubmittedRuns(connection, (org) => org.compute_journal === journal, place);
}

interface JournalResult {
  position: number;
  result: Result | undefined;
}

/** The journal position advances in the transaction that applies the event, so each event is applied exactly once. */
async function commit({ repository, orgId, signal }: ComputeConnection, results: JournalResult[]): Promise<void> {
  async function applySome(writer: Writer): Promise<boolean> {
    const slice = new TimeSlice();
    for (const { position, result } of results) {
      if (position <= (writer.org.compute_position ?? 0)) continue;
      if (result) await applyResult(writer, result);
      writer.org.compute_position = position;
      if (slice.isOver() && position !== results.at(-1)?.position) return false;
    }
    return true;
  }
  for (let done = false; !done;) done = await repository.write(orgId, libraryActor, applySome, signal);
}

/** A result that cannot be stored fails only its own rendition, and does not block later results. */
async function commitOrFail(connection: ComputeConnection, results: JournalResult[]): Promise<void> {
  try {
    await commit(connection, results);
  } catch (cause) {
    const [first] = results;
    if (isUnavailable(cause) || connection.signal.aborted) throw cause;
    if (results.length > 1) for (const one of results) await commitOrFail(connection, [one]);
    else if (first?.result) {
      const { runId, index } = first.result;
      const { error } = genericError(`The rendition cannot be stored: ${(cause as Error).message}`);
      await commit(connection, [{ ...first, result: { runId, index, error } }]);
    } else throw cause;
  }
}

async function apply(
  connection: ComputeConnection,
  entries: JournalEntry<RenditionEvent>[],
  signal: AbortSignal,
): Promise<void> {
  const results: JournalResult[] = [];
  for (const { position, event } of entries) {
    results.push({ position: Number(position), result: await readResult(event, connection, signal) });
  }
  await commitOrFail(connection, results);
}

/** Applies the organisation's rendition events, until the signal aborts or something fails. */
export async function followResults(connection: ComputeConnection, signal: AbortSignal): Promise<void> {
  const { repository, orgId, client } = connection;
  const { compute_position: position } = await repository.db
    .selectFrom('library_orgs')
    .select('compute_position')
    .where('org_id', '=', orgId)
    .executeTakeFirstOrThrow();
  let reached = position;
  try {
    for await (const entries of inBatches(client.events({ since: position?.toString(), signal }))) {
      await apply(connection, entries, signal);
      reached = Number(entries.at(-1)?.position);
    }
  } catch (error) {
    const isPositionGone = error instanceof RenditorError && (error.status === 410 || error.status === 400);
    if (!isPositionGone) throw error;
    await restartSubmittedRuns(connection, (org) => org.compute_position !== reached, { compute_position: null });
  }
}
