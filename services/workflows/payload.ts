import { posix } from 'node:path';
import { TimeSlice } from '../../shared/time-slice.js';
import type { LibraryNode, LibraryReader } from '../library/index.js';
import type { Variables, PayloadItem } from './model/fields.js';
import type { TokenPosition } from './engine/state.js';
import type { Instance, Member } from './store/instances.js';

export function payloadItemOf(member: Member, node: LibraryNode | undefined): PayloadItem {
  const { id, path } = node ?? member;
  const located = { id, path, name: posix.basename(path), folder: posix.dirname(path) };
  if (!node) return { ...located, exists: false, metadata: {} };
  const { type, mimeType, size, metadata, processing } = node;
  return { ...located, exists: true, type, mimeType, size, processing: processing?.state, metadata };
}

/** A step holds its payload's metadata in memory, and may serialise it for a webhook or a worker. */
const maxPayloadLength = 16 * 1024 ** 2;

export async function readPayload(library: LibraryReader, payload: Member[]): Promise<PayloadItem[]> {
  const slice = new TimeSlice();
  const items = [];
  let length = 0;
  for (const member of payload) {
    const item = payloadItemOf(member, await library.byId(member.id));
    if ((length += JSON.stringify(item.metadata).length) > maxPayloadLength) {
      throw new Error(`The payload's metadata is larger than the limit of ${maxPayloadLength} characters`);
    }
    items.push(item);
    await slice.pauseIfOver();
  }
  return items;
}

export function variablesOf(instance: Instance, { decision }: TokenPosition, payload: PayloadItem): Variables {
  const { id, model, title, initiator, state, event } = instance;
  const workflow = { id, model, title, initiator, metadata: state.metadata };
  return { payload, workflow, decision, event, now: new Date().toISOString() };
}
