import { HttpError } from '../../../shared/http/errors.js';
import type { Progress } from '../../../shared/protocol/library.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { type Reader, topics, type Writer } from '../store/repository.js';
import type { BatchRow } from '../store/tables.js';
import { countUnder } from '../tree/children.js';
import { findById } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { assetsUnder, cursorAfter, type Page } from '../tree/pages.js';
import type { Actor } from '../types.js';
import { requireProfile } from './plan.js';
import { profiles } from './profiles.js';
import { startProcessing } from './start.js';

/** A batch runs at most this many jobs at once, so that an upload never waits behind a whole folder. */
const maxRunningPerBatch = 32;

/** Only an organisation's oldest batches go on at one time. The others wait for them. */
const maxFedBatches = 100;

const batchesOf = ({ db, orgId }: Reader) =>
  db
    .selectFrom('library_batches')
    .selectAll()
    .select((eb) =>
      eb
        .selectFrom('library_runs')
        .select(eb.fn.countAll<number>().as('running'))
        .whereRef('batch_id', '=', 'library_batches.id')
        .as('running'),
    )
    .where('org_id', '=', orgId);

type Batch = BatchRow & { running: number | null };

const progressOf = (batch: Batch): Progress => ({
  id: batch.id,
  path: batch.path,
  profile: batch.profile,
  state: batch.feeding || batch.running ? 'running' : 'done',
  total: batch.feeding ? Math.max(batch.total, batch.started) : batch.started,
  done: batch.started - (batch.running ?? 0),
  failed: batch.failed,
  startedAt: new Date(batch.created_at).toISOString(),
});

export async function requireProgress(reader: Reader, id: string): Promise<Progress> {
  const batch = /^\w+$/.test(id) ? await batchesOf(reader).where('id', '=', id).executeTakeFirst() : undefined;
  if (!batch) throw new HttpError(404, `There is no reprocessing ${id}`);
  return progressOf(batch);
}

/** Lists the latest 100 batches, newest first. */
export async function listProgress(reader: Reader): Promise<Progress[]> {
  return (await batchesOf(reader).orderBy('id', 'desc').limit(100).execute()).map(progressOf);
}

/** Begins to reprocess an asset, or every asset in a folder at any depth. */
export async function startBatch(writer: Writer, node: Node, profile?: string): Promise<Progress> {
  if (node.type !== 'folder' && node.mimeType === null)
    throw new HttpError(409, `${node.path} has no binary to process`);
  if (profile !== undefined) await requireProfile(writer, profile);
  const batch = {
    id: writer.newId(),
    org_id: writer.orgId,
    node_id: node.id,
    path: node.path,
    profile: profile === undefined ? null : profiles.nameIn(profile),
    actor: JSON.stringify(writer.actor),
    feeding: 1,
    fed_through: null,
    total: node.type === 'folder' ? await countUnder(writer, node.path, 'asset') : 1,
    started: 0,
    failed: 0,
    created_at: writer.now,
  };
  await writer.db.insertInto('library_batches').values(batch).execute();
  await startNextAssets(writer, { ...batch, running: 0 });
  return requireProgress(writer, batch.id);
}

export async function batchesWithRoom(reader: Reader): Promise<Batch[]> {
  const batches = await batchesOf(reader).where('feeding', '=', 1).orderBy('id').limit(maxFedBatches).execute();
  return batches.filter(({ running }) => (running ?? 0) <= maxRunningPerBatch / 2);
}

async function nextAssets(reader: Reader, batch: Batch): Promise<Page> {
  const node = await findById(reader, batch.node_id);
  if (!node || (batch.profile !== null && !(await profiles.find(reader, batch.profile)))) return { nodes: [] };
  if (node.type !== 'folder') return { nodes: [node] };
  return assetsUnder(reader, node.path, batch.fed_through ?? undefined, maxRunningPerBatch - (batch.running ?? 0));
}

/** Starts a batch's next assets, and advances its cursor in the same transaction. */
export async function startNextAssets(library: Writer, batch: Batch): Promise<void> {
  const writer = { ...library, actor: JSON.parse(batch.actor) as Actor };
  const page = await nextAssets(writer, batch);
  const slice = new TimeSlice();
  let { next } = page;
  let { started } = batch;
  for (const asset of page.nodes.filter(({ mimeType }) => mimeType !== null)) {
    await startProcessing(writer, asset, {
      cause: 'reprocess',
      profile: batch.profile ?? undefined,
      batchId: batch.id,
    });
    started++;
    if (asset !== page.nodes.at(-1) && slice.isOver()) {
      next = cursorAfter(asset);
      break;
    }
  }
  await writer.db
    .updateTable('library_batches')
    .set({ feeding: next ? 1 : 0, fed_through: next ?? null, started })
    .where('id', '=', batch.id)
    .execute();
  if (next) writer.wake.add(topics.work);
}
