import { isDeepStrictEqual } from 'node:util';
import type { Writer } from '../store/repository.js';
import { metadataOf, type Node } from '../tree/node.js';
import { contentPart, metadataPart, parentOf, renditionPart } from '../tree/paths.js';
import type { ChangeType, Json, Properties } from '../types.js';
import type { StoredEvent } from './log.js';
import { nodeTypeAt } from './node-types.js';

/** A property value whose JSON is longer than this is left out of its event. */
const maxValueLength = 1000;

export const authorOf = ({ actor, byProcessing }: Writer) => ({
  clientId: actor.clientId,
  userID: actor.name,
  userData: actor.userData,
  byProcessing,
});

function eventOf(writer: Writer, node: Node, type: ChangeType, part: string): StoredEvent {
  return {
    type,
    path: node.path + part,
    identifier: node.id,
    owner: { path: node.path, type: node.type, parentId: node.parentId ?? undefined },
    nodeType: nodeTypeAt(node.type, type.startsWith('PROPERTY_') ? parentOf(part) : part),
    ...authorOf(writer),
  };
}

/** Records an event about the item at `part` below a node. */
export function record(writer: Writer, node: Node, type: ChangeType, part: string, info?: Properties): void {
  writer.log.add({ ...eventOf(writer, node, type, part), info });
}

/** The properties of a node that produce events, by their paths relative to the node. */
function propertiesOf(node: Node): Map<string, Json> {
  const holder = node.type === 'folder' ? contentPart : metadataPart;
  const timeOf = (time: number | null) => (time === null ? null : new Date(time).toISOString());
  const found = new Map<string, Json>([
    ...Object.entries(metadataOf(node)).map(([name, value]) => [`${holder}/${name}`, value] as const),
    [`${contentPart}/onTime`, timeOf(node.onTime)],
    [`${contentPart}/offTime`, timeOf(node.offTime)],
    [`${contentPart}/processingProfile`, node.type === 'folder' ? node.definition : null],
  ]);
  for (const [element, { value, variations }] of Object.entries(node.elements ?? {})) {
    found.set(`${contentPart}/data/master/${element}`, value);
    for (const [name, variation] of Object.entries(variations)) {
      found.set(`${contentPart}/data/${name}/${element}`, variation.value);
    }
  }
  return new Map([...found].filter(([, value]) => value !== null));
}

/** Records that a node was added or removed, together with its properties and the given renditions. */
export function recordNode(
  writer: Writer,
  type: 'NODE_ADDED' | 'NODE_REMOVED',
  node: Node,
  renditions: string[],
  inRemovedSubtree = false,
): void {
  writer.log.add({
    ...eventOf(writer, node, type, ''),
    inRemovedSubtree: inRemovedSubtree || undefined,
    properties: [...propertiesOf(node).keys()],
    nodes: renditions.map(renditionPart),
  });
}

export function recordDifferences(writer: Writer, before: Node, after: Node): void {
  const [was, is] = [propertiesOf(before), propertiesOf(after)];
  for (const part of new Set([...was.keys(), ...is.keys()])) {
    const values = { beforeValue: was.get(part), afterValue: is.get(part) };
    if (isDeepStrictEqual(values.beforeValue, values.afterValue)) continue;
    const info = Object.entries(values).filter(
      (entry): entry is [string, Json] => entry[1] !== undefined && JSON.stringify(entry[1]).length <= maxValueLength,
    );
    const type = !was.has(part) ? 'PROPERTY_ADDED' : is.has(part) ? 'PROPERTY_CHANGED' : 'PROPERTY_REMOVED';
    record(writer, after, type, part, Object.fromEntries(info));
  }
}

export function recordRendition(writer: Writer, node: Node, how: 'added' | 'changed' | 'removed', name: string): void {
  const part = renditionPart(name);
  if (how === 'changed') record(writer, node, 'PROPERTY_CHANGED', `${part}${contentPart}/jcr:data`);
  else record(writer, node, how === 'added' ? 'NODE_ADDED' : 'NODE_REMOVED', part);
}
