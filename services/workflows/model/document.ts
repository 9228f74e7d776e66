import {
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import { z } from 'zod';
import { HttpError } from '../../../shared/http/errors.js';
import { describeIssues } from '../../../shared/protocol/values.js';
import { decodeUnicode } from '../../../shared/text/decode.js';
import { cleanYaml, yamlCauseOf, yamlOptions } from '../../../shared/text/yaml.js';
import type { Finding } from './conditions.js';

const maxDepth = 64;
const maxValues = 20_000;
const maxAnchorsAndAliases = 1000;
/** The limit on all strings together, with aliases written out. */
const maxTextLength = 1024 ** 2;
export const maxIssuesShown = 10;
const tooDeep = `it is nested deeper than the limit of ${maxDepth} levels`;
const tooMany = `it has more than the limit of ${maxValues} values`;

/** It counts values while it traverses them, so it stops early in a huge one. */
export function checkSizeAndDepth(value: unknown, depth = 0, seen = { values: 0 }): void {
  if (depth > maxDepth) throw new Error(tooDeep);
  if (++seen.values > maxValues) throw new Error(tooMany);
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`${value} is no number that JSON has`);
  if (typeof value !== 'object' || value === null) return;
  for (const child of Object.values(value)) checkSizeAndDepth(child, depth + 1, seen);
}

/** Parsing is slow, so the lexer first rejects a document that is clearly over the limits. */
function checkPunctuation(text: string): void {
  let depth = 0;
  let marks = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (lexeme === '[' || lexeme === '{') depth++;
    else if (lexeme === ']' || lexeme === '}') depth--;
    if (depth > maxDepth + 1) throw new Error(tooDeep);
    if (/^[-,:?\]}]$/.test(lexeme) && ++marks > 2 * maxValues) throw new Error(tooMany);
  }
}

/** Rejects duplicate keys. The parser's own check for them takes quadratic time. */
function checkKeys(document: Document, lineOf: (offset: number) => number): void {
  visit(document, {
    Map(_key, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        if (seen.has(key.value))
          throw new Error(`line ${lineOf(key.range?.[0] ?? 0)}: ${String(key.value)} is repeated`);
        seen.add(key.value);
      }
    },
  });
}

/**
 * Aliases and merge keys can make a short document huge or circular. This measures it as if they were written out,
 * before it is converted. The parser's own guard takes quadratic time, and lets merges of empty maps through.
 */
function checkExpansion(document: Document): void {
  const anchors = new Map<string, unknown>();
  const targets = new Map<unknown, unknown>();
  let marks = 0;
  visit(document, {
    Node(_key, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
      else return;
      if (++marks > maxAnchorsAndAliases) {
        throw new Error(`it has more than the limit of ${maxAnchorsAndAliases} anchors and aliases`);
      }
    },
  });
  if (!targets.size) return;

  let nodes = 0;
  let length = 0;
  function measure(written: unknown, depth: number): void {
    const node = targets.get(written) ?? written;
    if (depth > maxDepth) throw new Error(tooDeep);
    if (isPair(node)) {
      for (const part of [node.key, node.value]) measure(part, depth);
      return;
    }
    // Keys are counted here too.
    if (++nodes > 2 * maxValues) throw new Error(tooMany);
    if (isCollection(node)) for (const item of node.items) measure(item, depth + 1);
    else if (isScalar(node) && (length += String(node.value).length) > maxTextLength) {
      throw new Error(`its aliases expand to more than the limit of ${maxTextLength} characters`);
    }
  }
  measure(document.contents, 0);
}

function parse(source: Uint8Array | string) {
  const written = typeof source === 'string' ? source : decodeUnicode(source);
  // Cleaning reads the whole text with the lexer, and may turn text into punctuation.
  if (/[^\t-~]/.test(written)) checkPunctuation(written.replace(/[^\S\r\n]/g, ' '));
  const text = cleanYaml(written);
  checkPunctuation(text);
  const lineCounter = new LineCounter();
  const lineOf = (offset: number): number => lineCounter.linePos(offset).line;
  const options = { ...yamlOptions, lineCounter, prettyErrors: false, uniqueKeys: false, logLevel: 'error' } as const;
  const document = parseDocument(text, options);
  const [problem] = [...document.errors, ...document.warnings];
  if (problem?.code === 'RESOURCE_EXHAUSTION') throw new Error(tooDeep);
  if (problem) throw new Error(yamlCauseOf(problem, text) ?? `line ${lineOf(problem.pos[0])}: ${problem.message}`);
  checkKeys(document, lineOf);
  checkExpansion(document);
  const value: unknown = document.toJS({ maxAliasCount: -1 });
  if (value === null) throw new Error('it is empty');
  checkSizeAndDepth(value);

  /** The line of a field, or of its nearest parent if the field is missing. */
  function locate(path: PropertyKey[]): number {
    const node = path.length ? document.getIn(path, true) : document.contents;
    if (isNode(node) && node.range) return lineOf(node.range[0]);
    return path.length ? locate(path.slice(0, -1)) : 1;
  }
  return { value, locate };
}

type Locate = (path: PropertyKey[]) => number;

/** Parses and validates YAML or JSON in any Unicode encoding. Throws a 400 with the line and field of each error. */
export function readLocatedDocument<Schema extends z.ZodType>(
  what: string,
  schema: Schema,
  source: Uint8Array | string,
): { value: z.output<Schema>; locate: Locate } {
  let parsed;
  try {
    parsed = parse(source);
  } catch (error) {
    // Nesting without brackets, as in `- - - a`, shows only when it overflows the parser's stack.
    const cause = error instanceof RangeError ? tooDeep : (error as Error).message;
    throw new HttpError(400, `The ${what} cannot be read as YAML or JSON: ${cause}`);
  }
  const result = schema.safeParse(parsed.value);
  if (result.success) return { value: result.data, locate: parsed.locate };

  const { issues } = result.error;
  const problems = issues.slice(0, maxIssuesShown).map((issue) => {
    const path = issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path;
    return `line ${parsed.locate(path)}: ${describeIssues(new z.ZodError([issue]))}`;
  });
  if (issues.length > maxIssuesShown) problems.push('and more');
  throw new HttpError(400, `The ${what} is not valid. ${problems.join('; ')}`);
}

export const readDocument = <Schema extends z.ZodType>(what: string, schema: Schema, source: Uint8Array | string) =>
  readLocatedDocument(what, schema, source).value;

const maxWarnings = 50;

export function warningsWithLines(findings: Finding[], locate: Locate): string[] {
  const shown = findings.slice(0, maxWarnings).map(({ path, message }) => `line ${locate(path)}: ${message}`);
  return findings.length > maxWarnings ? [...shown, `and ${findings.length - maxWarnings} more`] : shown;
}
