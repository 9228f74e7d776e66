import { setImmediate as nextTurn } from 'node:timers/promises';
import { type JournalEntry, type RenditionEvent, RenditorError } from '../../../shared/client/index.js';
import { isUnavailable } from '../../../shared/store/database.js';
import { libraryActor, type Writer } from '../store/repository.js';
import { genericError, type Result, resultOf } from './extract.js';
import { runOf } from './runs.js';
import { restartRun, settle } from './settle.js';
import type { Link } from './submit.js';

const mostPerCommit = 50;

/** Groups the items that are ready together, so that they share a commit. */
async function* inBatches<Item>(items: AsyncIterator<Item, void>): AsyncGenerator<Item[]> {
  let next = items.next();
  while (!(await next).done) {
    let ready: IteratorResult<Item, void> | undefined = await next;
    const batch: Item[] = [];
    while (ready && !ready.done && batch.length < mostPerCommit) {
      batch.push(ready.value);
      next = items.next();
      ready = await Promise.race([next, nextTurn(undefined)]);
    }
    yield batch;
  }
}

/** The events of the runs that were submitted are out of reach, so those runs are made again. */
async function startOver(writer: Writer, position: number | null): Promise<void> {
  writer.org.compute_position = position;
  const submitted = writer.db.selectFrom('library_runs').where('org_id', '=', writer.orgId).where('submitted', '=', 1);
  for (const row of await submitted.select('body').execute()) await restartRun(writer, runOf(row));
}

/** Registers with compute. A journal that is not the one last read means that the library's client was made anew. */
export async function register({ repository, orgId, client }: Link, signal: AbortSignal): Promise<void> {
  const url = await client.register({ signal });
  const journal = url.slice(url.lastIndexOf('/events/'));
  await repository.write(orgId, libraryActor, async (writer) => {
    if (writer.org.compute_journal === journal) return;
    writer.org.compute_journal = journal;
    await startOver(writer, 0);
  });
}

interface Step {
  position: number;
  result: Result | undefined;
}

/** The position moves in the transaction that applies its event, so each counts once, however many read it. */
function commit({ repository, orgId }: Link, steps: Step[]): Promise<void> {
  return repository.write(orgId, libraryActor, async (writer) => {
    for (const { position, result } of steps) {
      if (position <= (writer.org.compute_position ?? 0)) continue;
      if (result) await settle(writer, result);
      writer.org.compute_position = position;
    }
  });
}

/** A result that cannot be stored fails its own rendition, and does not hold up those behind it. */
async function commitOrFail(link: Link, steps: Step[]): Promise<void> {
  try {
    await commit(link, steps);
  } catch (cause) {
    const [first] = steps;
    if (isUnavailable(cause)) throw cause;
    if (steps.length > 1) for (const step of steps) await commitOrFail(link, [step]);
    else if (first?.result) {
      const { runId, index } = first.result;
      const { error } = genericError(`The rendition cannot be stored: ${(cause as Error).message}`);
      await commit(link, [{ ...first, result: { runId, index, error } }]);
    } else throw cause;
  }
}

async function apply(link: Link, entries: JournalEntry<RenditionEvent>[], signal: AbortSignal): Promise<void> {
  const steps: Step[] = [];
  for (const { position, event } of entries) {
    steps.push({ position: Number(position), result: await resultOf(event, link, signal) });
  }
  await commitOrFail(link, steps);
}

/** Applies the organisation's rendition events, until the signal aborts or something fails. */
export async function followResults(link: Link, signal: AbortSignal): Promise<void> {
  const { repository, orgId, client } = link;
  const { compute_position: position } = await repository.db
    .selectFrom('library_orgs')
    .select('compute_position')
    .where('org_id', '=', orgId)
    .executeTakeFirstOrThrow();
  let reached = position;
  try {
    for await (const entries of inBatches(client.events({ since: position?.toString(), signal }))) {
      await apply(link, entries, signal);
      reached = Number(entries.at(-1)?.position);
    }
  } catch (error) {
    const isPositionGone = error instanceof RenditorError && (error.status === 410 || error.status === 400);
    if (!isPositionGone) throw error;
    await repository.write(orgId, libraryActor, async (writer) => {
      if (writer.org.compute_position === reached) await startOver(writer, null);
    });
  }
}
