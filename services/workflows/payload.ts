import { posix } from 'node:path';
import type { LibraryNode, LibraryReader } from '../library/index.js';
import type { Facts, Subject } from './model/fields.js';
import type { Place } from './engine/state.js';
import type { Instance, Member } from './store/instances.js';

export function subjectOf(member: Member, node: LibraryNode | undefined): Subject {
  const { id, path } = node ?? member;
  const located = { id, path, name: posix.basename(path), folder: posix.dirname(path) };
  if (!node) return { ...located, exists: false, metadata: {} };
  const { type, mimeType, size, metadata, processing } = node;
  return { ...located, exists: true, type, mimeType, size, processing: processing?.state, metadata };
}

export async function readPayload(library: LibraryReader, payload: Member[]): Promise<Subject[]> {
  const subjects = [];
  for (const member of payload) subjects.push(subjectOf(member, await library.byId(member.id)));
  return subjects;
}

export function factsOf(instance: Instance, { decision }: Place, payload: Subject): Facts {
  const { id, model, title, initiator, state, event } = instance;
  const workflow = { id, model, title, initiator, metadata: state.metadata };
  return { payload, workflow, decision, event, now: new Date().toISOString() };
}
