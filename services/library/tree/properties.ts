import { isDeepStrictEqual } from 'node:util';
import { HttpError } from '../../../shared/http/errors.js';
import { profiles } from '../processing/profiles.js';
import type { Reader } from '../store/repository.js';
import type { Json, Properties } from '../types.js';
import { metadataOf, type Node } from './node.js';
import { nameProblem } from './paths.js';

const maxPropertiesPerChange = 10_000;
/** Every change of a node reads, compares and indexes all its values, so their number is limited as well as their size. */
const maxValues = 25_000;

/** The other names under which clients send `dc:title`, `dc:description` and `dc:language`. */
const aliases = new Map(
  ['title', 'description', 'language'].flatMap((name) => [
    [name, `dc:${name}`],
    [`jcr:${name}`, `dc:${name}`],
  ]),
);

export const storedName = (name: string): string => aliases.get(name) ?? name;

const isoTime = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/;

/** A time without a zone is UTC, so that it means the same on every machine. */
export function parseTime(value: Json): number | undefined {
  if (typeof value === 'number') return Number.isInteger(value) && Math.abs(value) < 2.5e14 ? value : undefined;
  const [, day = '', time = '00:00', zone = 'Z'] = (typeof value === 'string' && isoTime.exec(value.trim())) || [];
  const parsed = Date.parse(`${day}T${time}${zone}`);
  // Date.parse takes the 30th of February for a day in March.
  return Number.isNaN(parsed) || !new Date(day).toISOString().startsWith(day) ? undefined : parsed;
}

function timeOf(node: Node, name: string, value: Json): number | null {
  if (value === null || value === '') return null;
  if (node.type === 'folder') throw new HttpError(400, `${name}: only assets have on and off times`);
  const time = parseTime(value);
  if (time === undefined) throw new HttpError(400, `${name}: expected an ISO 8601 time, such as 2030-01-31T09:00:00Z`);
  return time;
}

async function profileOf(reader: Reader, node: Node, value: Json): Promise<string | null> {
  if (node.type !== 'folder') throw new HttpError(400, 'processingProfile: only folders have one');
  if (value === null || value === '') return null;
  const name = typeof value === 'string' ? profiles.nameIn(value) : '';
  if (await profiles.find(reader, name)) return name;
  throw new HttpError(400, `processingProfile: there is no profile ${JSON.stringify(value)}`);
}

/** Returns the node with the sent properties set, and the null ones removed. It stores nothing. */
export async function withProperties(reader: Reader, node: Node, sent: Properties): Promise<Node> {
  if (Object.keys(sent).length > maxPropertiesPerChange) {
    throw new HttpError(413, `More than the limit of ${maxPropertiesPerChange} properties in one change`);
  }
  const next = { ...node };
  const current = new Map(Object.entries(metadataOf(node)));
  const extracted = new Set(Object.keys(metadataOf({ ...node, properties: {} })));
  const properties = new Map(Object.entries(node.properties));
  for (const [sentName, value] of Object.entries(sent)) {
    const name = storedName(sentName);
    const problem = nameProblem(name);
    if (problem) throw new HttpError(400, `The property name ${JSON.stringify(name.slice(0, 300))} ${problem}`);
    if (name === 'onTime' || name === 'offTime') next[name] = timeOf(node, name, value);
    else if (name === 'processingProfile') next.definition = await profileOf(reader, node, value);
    // An unchanged value is skipped, so that sending back what was read does not turn extracted properties into edits.
    else if (isDeepStrictEqual(current.get(name), value)) continue;
    else if (value === null && !extracted.has(name)) properties.delete(name);
    else properties.set(name, value);
  }
  next.properties = Object.fromEntries(properties);
  checkSize('properties', next.properties);
  checkValueCount('properties', node.properties, next.properties);
  return next;
}

export function checkSize(what: string, value: unknown, maxBytes = 1024 ** 2): void {
  if (Buffer.byteLength(JSON.stringify(value)) > maxBytes) {
    throw new HttpError(413, `The ${what} would be larger than the limit of ${maxBytes} bytes`);
  }
}

export function countValues(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>((sum, item) => sum + countValues(item), 1);
}

/** What is stored already may be past the limit. It can still be edited, as long as it does not grow. */
export function checkValueCount(what: string, before: unknown, after: unknown): void {
  const count = countValues(after);
  if (count > maxValues && count > countValues(before)) {
    throw new HttpError(413, `The ${what} would have more than the limit of ${maxValues} values`);
  }
}
