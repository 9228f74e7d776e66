import type { LibraryNode, LibraryTransaction } from '../../library/index.js';
import type { Variables } from '../model/fields.js';
import { fillEach, fillText } from '../model/placeholders.js';
import type { ArgumentsOf } from '../model/processes.js';
import { variablesOf, payloadItemOf } from '../payload.js';
import { type Attempt, type Commit, done, snapshotPayload } from './step.js';
import { type Cursor, firstPage, stop, visitSome } from './targets.js';

type Change = (tx: LibraryTransaction, node: LibraryNode, variables: Variables) => Promise<unknown>;

/** Each slice commits together with the cursor of the next, so a crash neither repeats nor skips a node. */
function changeEach({ token }: Attempt, scope: 'members' | 'assets', change: Change): Commit {
  return async (tx, instance) => {
    const from = (token.progress as Cursor | undefined) ?? firstPage;
    // If the last slice began to move a large folder, reading that folder waits for the end of the move.
    const previous = instance.payload[from.member - 1];
    if (previous) await tx.byId(previous.id);
    const next = await visitSome(tx, instance.payload, scope, from, (node) =>
      change(tx, node, variablesOf(instance, token, payloadItemOf(node, node))),
    );
    return next ? { type: 'progress', progress: next, pauseMs: 0 } : { type: 'done' };
  };
}

export async function setProperty(attempt: Attempt, args: ArgumentsOf<'set-property'>): Promise<Commit> {
  const { name, value = null, on } = args;
  const properties = { ...args.properties, ...(name !== undefined && { [name]: value }) };
  if (on === 'workflow') return done({ metadata: fillEach(properties, (await snapshotPayload(attempt)).first) });
  return changeEach(attempt, on === 'assets' ? 'assets' : 'members', (tx, node, variables) =>
    tx.setMetadata(node.id, fillEach(properties, variables)),
  );
}

export const createVersion = (attempt: Attempt, { label, comment }: ArgumentsOf<'create-version'>): Commit =>
  changeEach(attempt, 'assets', (tx, node, variables) =>
    tx.createVersion(node.id, {
      label: label && fillText(label, variables),
      comment: comment && fillText(comment, variables),
    }),
  );

const pathFields = ['payload.path', 'payload.folder', 'event.path', 'event.from'];

/** The library refuses a name long before this length, so the rest need not be looked at. */
const maxNameLength = 4000;

/** Replaces reserved characters, so that a value with a slash becomes one name and not a path. */
const asName = (text: string): string => text.slice(0, maxNameLength).replace(/[/\\:[\]|*\p{Cc}]/gu, '-');

function inPath(text: string, field: string): string {
  if (!text) throw new Error(`${field} has no value, so the place to move to is not known`);
  return pathFields.includes(field) ? text : asName(text);
}

export const move = (attempt: Attempt, { to, name }: ArgumentsOf<'move'>): Commit =>
  changeEach(attempt, 'members', async (tx, node, variables) => {
    const folder = await tx.ensureFolder(fillText(to, variables, inPath).replace(/\/$/, ''));
    const path = `${folder.path}/${name === undefined ? node.name : fillText(name, variables, asName)}`;
    return path === node.path || (await tx.move(node.id, path)) ? undefined : stop;
  });
