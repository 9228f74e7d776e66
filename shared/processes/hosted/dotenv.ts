import { parse } from 'dotenv';
import { decodeUnicode } from '../../text/decode.js';

/** In bytes read as Latin-1: signs of text with one byte to a letter, and a line of UTF-16LE. */
const narrowText = /[ -~]{2}\r?\n(?!\0)|\w=[^\0]|^\r?\n[^\0]/;
const wideLine = /(?:\xff\xfe|(?=[^\0]\0))(?:[^]{2})+?(?:(?<=\n\0)|(?=[A-Z_]{3}\w*=)|$)/g;

/** Windows PowerShell's `>>` appends UTF-16 to any file, and other shells append UTF-8 to a file that it made. */
function decode(bytes: Buffer): string {
  const raw = bytes.toString('latin1');
  if (!raw.includes('\0') || !narrowText.test(raw)) return decodeUnicode(bytes);
  const utf8 = raw.replace(wideLine, (wide, at: number) => {
    const line = Buffer.from(wide, 'latin1').toString('utf16le').replace(/\n?$/, '\n');
    const beginsLine = /(^|\n\0?)$/.test(raw.slice(Math.max(0, at - 2), at));
    return Buffer.from(beginsLine ? line : `\n${line}`).toString('latin1');
  });
  return decodeUnicode(Buffer.from(utf8, 'latin1'));
}

const assignmentStart = String.raw`[^\S\n]*(?:export[^\S\n]+)?[\w.-]+(?:[^\S\n]*=|:(?=\s))`;
const quotedValue = String.raw`[^\S\n]*(?<quote>["'\`])(?:\\\k<quote>|(?!\k<quote>)[^])*\k<quote>(?=[^\S\n]*(?:#|$))`;
/** An assignment as dotenv reads it, whose quoted value may have several lines; or else any one line. */
const entryPattern = new RegExp(`(?<assignment>${assignmentStart})(?:${quotedValue})?.*|.+`, 'gm');

/** What shells and their users write in place of `KEY=value`. A backslash or a `#` in the value is ordinary text. */
const otherForms = [
  // cmd's `set "KEY=value"`, and what its `echo "KEY=value" >> .env` leaves.
  /^(?:(?:@?set|export)\s+)?["'“‘](?<key>[\w.-]+)\s*=(?<value>.*)["'”’]$/i,
  /^@?set\s+(?<key>[\w.-]+)\s*=(?<value>.*)$/i,
  /^setx\s+(?<key>[\w.-]+)\s+(?<value>"[^"]*"|[^\s"]+)(\s+\/m)?$/i,
  // PowerShell would expand a dollar sign or a backtick, except in single quotes.
  /^\$\{?env:(?<key>[\w.-]+)\}?\s*=\s*(?<value>'[^']*'|["“][^"”$`]*["”]|[^\s"'$`(;#]+)\s*;?\s*(#.*)?$/i,
];

const unquoted = (value: string): string => value.trim().replace(/^(?:"(.*)"|'(.*)'|[“„](.*)[”“]|‘(.*)’)$/, '$1$2$3$4');

/** Undefined for a line that is meant to set a variable, and is not understood. */
function variablesIn(entry: string, isDotenv: boolean): Record<string, string> | undefined {
  if (entry.includes('\0')) return undefined;
  if (isDotenv) {
    const hasCurlyQuotes = /^[^=]*=\s*[“„‘]/.test(entry);
    const variables = Object.entries(parse(entry));
    return Object.fromEntries(variables.map(([key, value]) => [key, hasCurlyQuotes ? unquoted(value) : value]));
  }
  const { key, value = '' } = otherForms.map((form) => form.exec(entry)).find(Boolean)?.groups ?? {};
  if (key) return { [key]: unquoted(value) };
  const isComment = /^(#|;|\/\/|::|@?rem\s)/i.test(entry);
  return isComment || !/\w\W{0,3}=|^set(x|env)\s|SetEnvironmentVariable/i.test(entry) ? {} : undefined;
}

/** The variables of a `.env` file. An error names a line, and never what is on it. */
export function parseDotenv(bytes: Buffer): Record<string, string> {
  const text = decode(bytes)
    .replace(/\r\n?/g, '\n')
    .replace(/^[\u200b\ufeff]+/gm, '');
  const variables: Record<string, string> = {};
  for (const { 0: entry, groups, index } of text.matchAll(entryPattern)) {
    const found = variablesIn(entry.trim(), groups?.assignment !== undefined);
    if (!found) {
      const cause = entry.includes('\0') ? 'has zero bytes; save the file as UTF-8' : 'is not of the form KEY=value';
      throw new SyntaxError(`line ${text.slice(0, index).split('\n').length} ${cause}`);
    }
    Object.assign(variables, found);
  }
  return variables;
}
