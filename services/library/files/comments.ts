import { HttpError } from '../../../shared/http/errors.js';
import { record } from '../changes/record.js';
import { chunks } from '../store/chunks.js';
import type { Reader, Writer } from '../store/repository.js';
import type { Tables } from '../store/tables.js';
import type { Node } from '../tree/node.js';
import { contentPart } from '../tree/paths.js';
import { checkSize } from '../tree/properties.js';

export interface CommentBody {
  message: string;
  annotationData?: unknown;
}

export type CommentRow = Tables['library_comments'];

/** A comment may be a megabyte long, so only this many are read at once. */
const commentsPerRead = 8;

const commentsOf = ({ db }: Reader, node: Pick<Node, 'id'>) =>
  db.selectFrom('library_comments').where('node_id', '=', node.id);

const partOf = (id: string): string => `${contentPart}/comments/${id}`;

/** Lists a page of a node's comments, oldest first. */
export async function listComments(reader: Reader, node: Node, { offset, limit }: { offset: number; limit: number }) {
  const all = commentsOf(reader, node);
  const { total } = await all.select((eb) => eb.fn.countAll<number>().as('total')).executeTakeFirstOrThrow();
  const keys = await all.select('id').orderBy('id').limit(limit).offset(offset).execute();
  async function* rows(): AsyncGenerator<CommentRow> {
    for (const ids of chunks(
      keys.map(({ id }) => id),
      commentsPerRead,
    )) {
      yield* await all.selectAll().where('id', 'in', ids).orderBy('id').execute();
    }
  }
  return { total, rows: rows() };
}

export async function requireComment(reader: Reader, node: Node, id: string): Promise<CommentRow> {
  const comment = await commentsOf(reader, node).selectAll().where('id', '=', id).executeTakeFirst();
  if (!comment) throw new HttpError(404, `${node.path} has no comment ${id}`);
  return comment;
}

export async function addComment(writer: Writer, node: Node, comment: CommentBody): Promise<string> {
  checkSize('comment', comment);
  const id = writer.newId();
  const made = { created_at: writer.now, created_by: writer.actor.name };
  await writer.db
    .insertInto('library_comments')
    .values({ node_id: node.id, id, body: JSON.stringify(comment), ...made })
    .execute();
  record(writer, node, 'NODE_ADDED', partOf(id));
  return id;
}

export async function removeComment(writer: Writer, node: Node, id: string): Promise<void> {
  await requireComment(writer, node, id);
  await writer.db.deleteFrom('library_comments').where('node_id', '=', node.id).where('id', '=', id).execute();
  record(writer, node, 'NODE_REMOVED', partOf(id));
}

/** Copies a few comments with an id above `after`. Returns the last one's id if there may be more. */
export async function copyComments(writer: Writer, sourceId: string, copy: Node, after: string) {
  const comments = await commentsOf(writer, { id: sourceId })
    .selectAll()
    .where('id', '>', after)
    .orderBy('id')
    .limit(commentsPerRead)
    .execute();
  const copies = comments.map((comment) => ({ ...comment, node_id: copy.id }));
  if (copies.length) await writer.db.insertInto('library_comments').values(copies).execute();
  for (const { id } of comments) record(writer, copy, 'NODE_ADDED', partOf(id));
  return comments[commentsPerRead - 1]?.id;
}
