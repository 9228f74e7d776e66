import { z } from 'zod';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { plainText } from '../../../shared/protocol/values.js';
import { abandonRuns } from '../processing/runs.js';
import { startProcessing } from '../processing/start.js';
import { clearTextTerms } from '../search/term-index.js';
import type { Reader, Writer } from '../store/repository.js';
import type { VersionRow } from '../store/tables.js';
import type { Content, Node } from '../tree/node.js';
import { saveNode } from '../tree/save.js';
import { insertFiles, listFiles, putFile, removeFiles, warningsOf } from './files.js';

export const versionNoteSchema = z.object({
  label: plainText(255).optional(),
  comment: z
    .string()
    .max(10_000)
    .refine((text) => !text.includes('\0'), 'must hold no NUL')
    .optional(),
});

export type VersionNote = z.output<typeof versionNoteSchema>;

const versionsOf = ({ db }: Reader, node: Node) => db.selectFrom('library_versions').where('node_id', '=', node.id);

export const contentOf = (version: VersionRow): Content => JSON.parse(version.snapshot) as Content;

/** Lists a page of a node's versions, oldest first. */
export async function listVersions(reader: Reader, node: Node, { offset, limit }: { offset: number; limit: number }) {
  const all = versionsOf(reader, node);
  const { total } = await all.select((eb) => eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();
  const keys = await all.select('version').orderBy('version').limit(limit).offset(offset).execute();
  async function* rows(): AsyncGenerator<VersionRow> {
    // A snapshot may be megabytes long, so each is read when its turn comes.
    for (const { version } of keys) yield* await all.selectAll().where('version', '=', version).execute();
  }
  return { total, rows: rows() };
}

export async function requireVersion(reader: Reader, node: Node, name: string): Promise<VersionRow> {
  const number = /^\d{1,9}$/.test(name) ? Number(name) : 0;
  const version = await versionsOf(reader, node).selectAll().where('version', '=', number).executeTakeFirst();
  if (!version) throw new HttpError(404, `${node.path} has no version ${name}`);
  return version;
}

/** Saves the asset's binary, renditions, metadata and elements as a new version, and returns its number. */
export async function createVersion(writer: Writer, node: Node, note: VersionNote): Promise<number> {
  if (node.type === 'folder') throw new HttpError(400, `${node.path} is a folder, which has no versions`);
  const { label, comment } = parseOrRefuse(versionNoteSchema, note);
  const last = await versionsOf(writer, node).select('version').orderBy('version', 'desc').limit(1).executeTakeFirst();
  const version = (last?.version ?? 0) + 1;
  const { properties, extracted, elements, mimeType, size } = node;
  await writer.db
    .insertInto('library_versions')
    .values({
      node_id: node.id,
      version,
      label: label || null,
      comment: comment || null,
      snapshot: JSON.stringify({ properties, extracted, elements, mimeType, size } satisfies Content),
      created_at: writer.now,
      created_by: writer.actor.name,
    })
    .execute();
  const files = (await listFiles(writer, node.id)).map((file) => ({ ...file, version }));
  await insertFiles(writer, files);
  return version;
}

/** Saves the current state as a version first, so that a restore can be undone. */
export async function restoreVersion(writer: Writer, node: Node, version: VersionRow): Promise<Node> {
  await createVersion(writer, node, { comment: `Kept when version ${version.version} was restored` });
  await abandonRuns(writer, [node.id]);
  await clearTextTerms(writer, node.id);
  const kept = await listFiles(writer, node.id, version.version);
  const keptNames = new Set(kept.map(({ name }) => name));
  const obsolete = (await listFiles(writer, node.id)).filter(({ name }) => !keptNames.has(name));
  await removeFiles(writer, node, obsolete);
  for (const file of kept) {
    const { name, blob_key: key, mime_type: mimeType, size, width, height, run_id } = file;
    const columns = { width: width ?? undefined, height: height ?? undefined, runId: run_id ?? undefined };
    await putFile(writer, node, name, { key, mimeType, size, ...columns, warnings: warningsOf(file) });
  }
  const restored = await saveNode(writer, node, { ...contentOf(version), state: null, failures: [] });
  // The version may have been made before its renditions were, or under other profiles.
  return restored.mimeType === null ? restored : startProcessing(writer, restored, { cause: 'restore' });
}
