import type { LibraryNode, LibraryTransaction } from '../../library/index.js';
import type { Facts } from '../model/fields.js';
import { fillEach, fillText } from '../model/placeholders.js';
import type { ArgumentsOf } from '../model/processes.js';
import { factsOf, subjectOf } from '../payload.js';
import { type Attempt, type Commit, done, survey } from './step.js';
import { type Cursor, firstPage, pageOf } from './targets.js';

type Change = (tx: LibraryTransaction, node: LibraryNode, facts: Facts) => Promise<unknown>;

/** Each page commits with the place of the next, so a crash neither repeats a node nor misses one. */
function changeEach({ token }: Attempt, reach: 'members' | 'assets', change: Change): Commit {
  return async (tx, instance) => {
    const from = (token.progress as Cursor | undefined) ?? firstPage;
    const { nodes, next } = await pageOf(tx, instance.payload, reach, from);
    for (const node of nodes) await change(tx, node, factsOf(instance, token, subjectOf(node, node)));
    return next ? { type: 'progress', progress: next, pauseMs: 0 } : { type: 'done' };
  };
}

export async function setProperty(attempt: Attempt, args: ArgumentsOf<'set-property'>): Promise<Commit> {
  const { name, value = null, on } = args;
  const properties = { ...args.properties, ...(name !== undefined && { [name]: value }) };
  if (on === 'workflow') return done({ metadata: fillEach(properties, (await survey(attempt)).first) });
  return changeEach(attempt, on === 'assets' ? 'assets' : 'members', (tx, node, facts) =>
    tx.setMetadata(node.id, fillEach(properties, facts)),
  );
}

export const createVersion = (attempt: Attempt, { label, comment }: ArgumentsOf<'create-version'>): Commit =>
  changeEach(attempt, 'assets', (tx, node, facts) =>
    tx.createVersion(node.id, { label: label && fillText(label, facts), comment: comment && fillText(comment, facts) }),
  );

const pathFields = ['payload.path', 'payload.folder', 'event.path', 'event.from'];

/** A title with a slash in it makes one name, not a path. */
const asName = (text: string): string => text.replace(/[/\\:[\]|*\p{Cc}]/gu, '-');

function inPath(text: string, field: string): string {
  if (!text) throw new Error(`${field} has no value, so the place to move to is not known`);
  return pathFields.includes(field) ? text : asName(text);
}

export const move = (attempt: Attempt, { to, name }: ArgumentsOf<'move'>): Commit =>
  changeEach(attempt, 'members', async (tx, node, facts) => {
    const folder = await tx.ensureFolder(fillText(to, facts, inPath).replace(/\/$/, ''));
    const path = `${folder.path}/${name === undefined ? node.name : fillText(name, facts, asName)}`;
    if (path !== node.path) await tx.move(node.id, path);
  });
