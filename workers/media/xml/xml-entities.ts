import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';

const entityLimits = { characters: 1_000_000, depth: 16 };

const prologItem = /\s+|<\?.*?\?>|<!--.*?-->/sy;
const doctypeToken = /<!--.*?(-->|$)|"[^"]*"|'[^']*'|<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?|[[\]>]/gs;
const reference = /<!\[CDATA\[.*?(?:\]\]>|$)|&([\w.:-]+);/gs;

/**
 * Removes the DOCTYPE, and expands the entities that it declares, within limits. An external entity becomes nothing,
 * so no document can have a file read or a URL fetched.
 */
export function expandEntities(xml: string): string {
  const prolog = new RegExp(prologItem);
  let start = 0;
  while (prolog.test(xml)) start = prolog.lastIndex;
  if (xml.slice(start, start + 9).toUpperCase() !== '<!DOCTYPE') return xml;

  const { entities, length } = readDoctype(xml.slice(start));
  let budget = entityLimits.characters;
  const expand = (text: string, depth: number): string =>
    text.replace(reference, (whole, name: string | undefined) => {
      const value = entities.get(name ?? '');
      if (value === undefined) return whole;
      budget -= value.length + 1;
      if (budget < 0 || depth >= entityLimits.depth) {
        const limit = `${entityLimits.characters} characters or ${entityLimits.depth} levels`;
        throw new SourceUnsupportedError(`The XML's entities expand past the limit of ${limit}`);
      }
      return expand(value, depth + 1);
    });
  const body = xml.slice(start + length);
  return entities.size > 0 ? expand(body, 0) : body;
}

function readDoctype(text: string): { entities: Map<string, string>; length: number } {
  const entities = new Map<string, string>();
  let inSubset = false;
  for (const { 0: token, 2: name, 3: doubleQuoted, 4: singleQuoted, index } of text.matchAll(doctypeToken)) {
    if (name && !entities.has(name)) entities.set(name, doubleQuoted ?? singleQuoted ?? '');
    else if (token === '[' || token === ']') inSubset = token === '[';
    else if (token === '>' && !inSubset) return { entities, length: index + 1 };
  }
  return { entities, length: text.length };
}
