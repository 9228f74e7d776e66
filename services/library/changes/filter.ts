import { z } from 'zod';
import { flag } from '../../../shared/protocol/values.js';
import { compileGlob, type GlobMatcher } from '../../../shared/text/glob.js';
import { isWithin, parentOf, normalizePath } from '../tree/paths.js';
import { type ChangeEvent, repositoryEvents } from '../types.js';
import type { View } from './journal.js';
import { folderType, isOfType, nodeTypeAt } from './node-types.js';

/** JCR's event types. The index of each is its bit in a JCR event mask. */
const eventTypeBits = [
  'NODE_ADDED',
  'NODE_REMOVED',
  'PROPERTY_ADDED',
  'PROPERTY_REMOVED',
  'PROPERTY_CHANGED',
  'NODE_MOVED',
];

const repeated = z.union([z.string().transform((one) => [one]), z.array(z.string()).max(100)]);
const commaList = repeated.transform((lists) =>
  lists.flatMap((list) => list.split(',').map((item) => item.trim())).filter(Boolean),
);
const typeNames = (item: string): string[] =>
  /^\d+$/.test(item) ? eventTypeBits.filter((_, bit) => Number(item) & (1 << bit)) : [item.toUpperCase()];
const eventType = z
  .string()
  .refine(
    (name) => name.startsWith('WORKFLOW_') || repositoryEvents.some((known) => known === name),
    `expected ${repositoryEvents.join(', ')}, a WORKFLOW_ type or a JCR bit mask`,
  );
const pathList = repeated.pipe(
  z.array(
    z
      .string()
      .max(2500)
      .regex(/^(\/|\*\*)/, 'expected an absolute path, such as /content/dam/photos')
      .transform(normalizePath),
  ),
);

export const changeFilterSchema = z.object({
  types: commaList
    .transform((items) => items.flatMap(typeNames))
    .pipe(z.array(eventType))
    .optional()
    .describe('Event types, by name or as a JCR bit mask'),
  path: pathList.optional().describe("Where the item's parent is"),
  deep: flag.default(true).describe('Whether the parent may also lie below `path`'),
  glob: pathList.optional().describe("What the item's path matches: `*` within a name, `**` for any number of names"),
  ids: commaList.optional().describe("The id of the item's parent"),
  nodeTypes: commaList.optional().describe("The type of the item's parent"),
  nodeTypeOnSelf: flag.default(false).describe('Applies `nodeTypes` to a node itself'),
  noLocal: flag.default(false).describe("Leaves out the reader's own changes"),
  includeSubtreeOnRemove: flag.default(false).describe('Adds an event for everything inside a removed node'),
  includeAncestorsRemove: flag.default(false).describe('Adds the removal or move of an ancestor of `path` or `glob`'),
  aggregate: flag.default(false).describe('Reports a change inside an asset at the asset'),
  aggregateGlob: repeated
    .optional()
    .describe('Aggregates, and keeps only changes of these nodes, relative to the asset'),
});

export type ChangeFilter = z.output<typeof changeFilterSchema>;

/** The paths that are matched begin with a slash, whether or not the pattern does. */
const globOf = (glob: string): GlobMatcher => compileGlob(['', ...glob.split('/').filter(Boolean)].join('/'), 'stars');

/**
 * Tests whether a path is a match of the glob, or an ancestor of a possible one. Only one prefix of the glob can match
 * a path: the one with as many names, or the one that ends at the first `**`, below which anything could have matched.
 */
function ancestorGlobOf(glob: string): GlobMatcher {
  const names = glob.split('/').filter(Boolean);
  const maxNames = names.indexOf('**') + 1 || Infinity;
  return (path) => {
    const depth = path.split('/').length - 1;
    return globOf(names.slice(0, Math.min(depth, maxNames)).join('/'))(path);
  };
}

/**
 * JCR's "associated parent node", which the filters test. For an event that is not a change, it is the event's own
 * node.
 */
function associatedNode({ type, path, identifier, owner, nodeType = folderType }: ChangeEvent) {
  if (type.startsWith('PROPERTY_')) return { path: parentOf(path), id: identifier, nodeType };
  if (!owner || !type.startsWith('NODE_')) return { path, id: identifier, nodeType };
  if (path === owner.path) return { path: parentOf(path), id: owner.parentId, nodeType: folderType };
  const parent = parentOf(path);
  return { path: parent, id: identifier, nodeType: nodeTypeAt(owner.type, parent.slice(owner.path.length)) };
}

const sourceOf = ({ type, info }: ChangeEvent): string[] =>
  type === 'NODE_MOVED' && typeof info?.srcAbsPath === 'string' ? [info.srcAbsPath] : [];

/** Builds a reader's filter. An event must pass every restriction, but either of `path` and `glob` is enough. */
export function viewOf(filter: ChangeFilter, clientId: string): View {
  const { types, path: paths = [], glob = [], ids, nodeTypes, includeAncestorsRemove } = filter;
  const globs = glob.map(globOf);
  const aboveGlobs = includeAncestorsRemove ? glob.map(ancestorGlobOf) : [];
  const aggregateGlobs = filter.aggregateGlob?.map(globOf);

  const isListenedTo = (parent: string): boolean =>
    paths.some((path) => (filter.deep ? isWithin(parent, path) : parent === path));
  const matchesGlob = (path: string): boolean => globs.some((matches) => matches(path));

  function removesAncestor(event: ChangeEvent): boolean {
    if (!includeAncestorsRemove || event.inRemovedSubtree) return false;
    const gone = event.type === 'NODE_REMOVED' ? [event.path] : sourceOf(event);
    return gone.some((it) => paths.some((path) => isWithin(path, it)) || aboveGlobs.some((matches) => matches(it)));
  }

  function aggregated(event: ChangeEvent): ChangeEvent | undefined {
    const { owner, path, type } = event;
    if (!(filter.aggregate || aggregateGlobs) || !owner || owner.type === 'folder') {
      return aggregateGlobs ? undefined : event;
    }
    const node = (type.startsWith('PROPERTY_') ? parentOf(path) : path).slice(owner.path.length);
    if (aggregateGlobs && !aggregateGlobs.some((matches) => matches(node))) return undefined;
    if (path === owner.path) return event;
    return {
      ...event,
      path: owner.path,
      nodeType: nodeTypeAt(owner.type, ''),
      info: { ...event.info, itemPath: path },
    };
  }

  function passes(event: ChangeEvent, seen: ChangeEvent): boolean {
    // An aggregated change counts as one of the asset's own properties.
    const node =
      seen === event ? associatedNode(event) : { path: seen.path, id: seen.identifier, nodeType: seen.nodeType };
    const sources = sourceOf(event);
    const isInScope =
      (!paths.length && !globs.length) ||
      [node.path, ...sources.map(parentOf), ...(seen === event ? [] : [parentOf(seen.path)])].some(isListenedTo) ||
      [seen.path, ...sources].some(matchesGlob);
    const nodeType = (filter.nodeTypeOnSelf ? seen.nodeType : node.nodeType) ?? '';
    return (
      isInScope &&
      (!ids || ids.some((id) => id === node.id)) &&
      (!nodeTypes || nodeTypes.some((wanted) => isOfType(nodeType, wanted)))
    );
  }

  return (event) => {
    if (types && !types.includes(event.type)) return undefined;
    if (filter.noLocal && event.clientId === clientId && !event.byProcessing) return undefined;
    if (removesAncestor(event)) return event;
    if (event.inRemovedSubtree && !filter.includeSubtreeOnRemove) {
      if (!(includeAncestorsRemove && event.type === 'NODE_REMOVED' && matchesGlob(event.path))) return undefined;
    }
    const seen = aggregated(event);
    return seen && passes(event, seen) ? seen : undefined;
  };
}
