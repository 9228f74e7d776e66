// MIME types as people name them: `jpeg`, `*.jpg`, `image/jpg`, `images`, and lists of those.
import { extensions, lookup } from 'mime-types';

/** Splits at commas, semicolons and white space. Only a comma splits within `( )` and `[ ]`, and nothing within `{ }`. */
export function splitTypes(list: string): string[] {
  const text = list.replace(/\s+/g, ' ').replace(/ ?([/|]) ?/g, '$1');
  const parts = [];
  let end = text.length;
  for (let at = end - 1, inBraces = false, depth = 0; at >= -1; at--) {
    const character = text.charAt(at);
    if (character === '}' || character === '{') inBraces = character === '}';
    else if (character === ')' || character === ']') depth++;
    else if (character === '(' || character === '[') depth--;
    const separates = character === ',' || (depth <= 0 && (character === ';' || character === ' '));
    if (at >= 0 && (inBraces || !separates)) continue;
    parts.push(text.slice(at + 1, end).replace(/^[ "'“”‘’]|[ "'“”‘’]$/g, ''));
    end = at;
  }
  return parts.filter(Boolean).reverse();
}

/** Writes out the first choice in a pattern: `a|b`, `x.(a|b)` or `x.{a,b}`. */
export function alternativesOf(pattern: string): string[] {
  const group = /\((?:\?:)?([^()|]*\|[^()]*)\)|\{([^{},]*,[^{}]*)\}/.exec(pattern);
  if (!group) return pattern.split('|');
  const [before, after] = [pattern.slice(0, group.index), pattern.slice(group.index + group[0].length)];
  return (group[1] ?? group[2] ?? '').split(/[|,]/).map((choice) => before + choice.trim() + after);
}

const families = /^(image|video|audio|text|font)s?(\/(\.?\*)?)?$/;
const extensionForm = /^(?:([a-z]+)\/|\*\/|\.?\*\\?\.|\\?\.)?([a-z\d]+)$/;

const withoutX = (type: string): string => type.replace('/x-', '/');

/** The types of camera RAW files and of some videos are in no table, but end in their extension. */
const hasExtension = (type: string, extension: string): boolean =>
  (Object.hasOwn(extensions, type) && extensions[type]?.includes(extension)) ||
  withoutX(lookup(extension) || '') === withoutX(type) ||
  /^(?:image|video|audio)\/(?:.*[-.])?(\w+)$/.exec(type)?.[1] === extension;

/** A test for the types that one name stands for. Undefined if it is no such name, as most regular expressions are. */
export function typeTestOf(name: string): ((type: string) => boolean) | undefined {
  const word = name.toLowerCase();
  const family = families.exec(word)?.[1];
  if (family) return (type) => type.startsWith(`${family}/`);
  const [, start, extension] = extensionForm.exec(word) ?? [];
  if (!extension) return undefined;
  if (lookup(extension) === word) return (type) => type === word;
  return (type) => (!start || type.startsWith(`${start}/`)) && type !== '' && hasExtension(type, extension);
}
