// What people leave in JSON and YAML that they paste from a web page or a chat. The console imports this file too.

/** Spaces that look like ordinary ones, and that neither format takes for white space. */
export const oddSpaces = '\u00a0\u2000-\u200a\u202f\u205f\u3000';

/** Empties the lines of a Markdown code fence around a text. Every other line keeps its number. */
export function withoutFence(text: string): string {
  const lines = text.split('\n');
  const first = lines.findIndex((line) => line.trim());
  const last = lines.findLastIndex((line) => line.trim());
  const isOpened = /^(```|~~~)[`~]*[\w ]*$/.test(lines[first]?.trim() ?? '');
  // An indented fence may be the end of a YAML block of text.
  const isClosed = /^(```|~~~)[`~]*$/.test((isOpened ? lines[last]?.trim() : lines[last]?.trimEnd()) ?? '');
  if (isOpened) lines[first] = '';
  if (isClosed) lines[last] = '';
  return lines.join('\n');
}

const [quote, backslash] = [0x22, 0x5c];

/** Replaces up to `maxMatches` matches of a pattern that begin outside the strings of a JSON text. */
export function replaceOutsideStrings(
  json: string,
  pattern: RegExp,
  replace: (match: string) => string,
  maxMatches = Infinity,
): string {
  // A regular expression for a whole string would overflow its stack on megabytes of escapes.
  const search = new RegExp(`"|${pattern.source}`, 'g');
  let [result, copied] = ['', 0];
  for (let found, matches = 0; matches < maxMatches && (found = search.exec(json));) {
    const [match] = found;
    let at = search.lastIndex;
    if (match === '"') {
      for (; at < json.length && json.charCodeAt(at) !== quote; at++) if (json.charCodeAt(at) === backslash) at++;
      search.lastIndex = at + 1;
      continue;
    }
    matches++;
    const replacement = replace(match);
    if (replacement === match) continue;
    result += json.slice(copied, found.index) + replacement;
    copied = at;
  }
  return result + json.slice(copied);
}

const commentOrOddSpace = new RegExp(String.raw`//.*|/\*[^]*?(?:\*/|$)|[${oddSpaces}\u200b\ufeff]+`);

/** Blanks out a JSON text's fence, comments and no-break spaces, so that the rest keeps its lines and columns. */
export const cleanJson = (text: string): string =>
  replaceOutsideStrings(withoutFence(text), commentOrOddSpace, (match) => match.replace(/./g, ' '));
