import { z } from 'zod';

/** A number, also when typed as a string such as "200". */
export const numeric = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess(
    (value) => (typeof value === 'string' && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value),
    schema,
  );

const booleanWords = new Map([
  ['true', true],
  ['false', false],
]);

/** A boolean, also when typed as "true" or "False". */
export const flag = z.preprocess(
  (value) => (typeof value === 'string' ? (booleanWords.get(value.trim().toLowerCase()) ?? value) : value),
  z.boolean(),
);

/** One line of text, with none of the control characters that a database or a header cannot hold. */
export const plainText = (maxLength: number) =>
  z
    .string()
    .max(maxLength)
    .refine((text) => !/\p{Cc}/u.test(text), 'must hold no control character');

/**
 * Guards a list or a map from a caller. zod reports every invalid entry, and a million reports take seconds and a
 * gigabyte. So a long input is truncated after its first invalid entry, or just past `maxEntries`, before zod sees it.
 */
export const bounded = <Schema extends z.ZodArray | z.ZodRecord>(schema: Schema, maxEntries = Infinity) =>
  z.preprocess((value) => {
    if (typeof value !== 'object' || value === null) return value;
    const entry = schema instanceof z.ZodArray ? schema.element : schema.valueType;
    const entries: unknown[] = Array.isArray(value) ? value : Object.values(value);
    if (entries.length <= 100) return value;
    const last = entries.findIndex((it, index) => index >= maxEntries || !z.safeParse(entry, it).success);
    if (last < 0) return value;
    return Array.isArray(value)
      ? entries.slice(0, last + 1)
      : Object.fromEntries(Object.entries(value).slice(0, last + 1));
  }, schema);

/** No server takes a longer URL, and DNS has no longer name. */
const maxUrlLength = 128 * 1024;
const maxHostLength = 300;

function hostOf(url: string): string {
  const authority = /^[^:/\\]*:?[/\\\t\r\n]*([^/\\?#]*)/.exec(url)?.[1] ?? '';
  return authority.slice(authority.lastIndexOf('@') + 1);
}

const isWithinLimits = (url: string): boolean =>
  url.length <= maxHostLength || (url.length <= maxUrlLength && hostOf(url).length <= maxHostLength);

/** `URL.canParse` for a client's text. The lengths come first, since Punycode takes quadratic time on a long host. */
export const isUrl = (text: string): boolean => isWithinLimits(text) && URL.canParse(text);

/** Even short international hosts take seconds in a list of thousands, so there each is parsed only when it is used. */
const isListedUrl = (text: string): boolean =>
  isWithinLimits(text) && (/[^ -~]|%|xn--/i.test(hostOf(text)) || URL.canParse(text));

function urlSchemas(canParse: (text: string) => boolean) {
  const isHttp = (text: string): boolean => /^\s*https?:\/\//i.test(text) && canParse(text);
  return {
    httpUrl: z.string().refine(isHttp, 'expected an http or https URL'),
    httpOrDataUrl: z
      .string()
      .refine((text) => /^data:/i.test(text) || isHttp(text), 'expected an http, https or data URL'),
  };
}

export const { httpUrl, httpOrDataUrl } = urlSchemas(isUrl);

/** The same schemas for the entries of a long list. */
export const listed = urlSchemas(isListedUrl);

type Issue = z.core.$ZodIssue;

/** For a union, returns the issues of the branch that matches the value's type, or else the union's own issue. */
function mostSpecificIssues(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const chosen = issue.errors.find((branch) => !branch.some((it) => it.code === 'invalid_type' && !it.path.length));
  return chosen?.flatMap((it) => mostSpecificIssues({ ...it, path: [...issue.path, ...it.path] })) ?? [issue];
}

/** Names each faulty field, as in `renditions[1].width: expected number`. */
export function describeIssues(error: z.ZodError, prefix: PropertyKey[] = []): string {
  const issues = error.issues.flatMap(mostSpecificIssues);
  const named = issues.slice(0, 5).map(({ path, message }) => {
    const field = z.core.toDotPath([...prefix, ...path]);
    return field ? `${field}: ${message}` : message;
  });
  return named.join('; ') + (issues.length > named.length ? `; and ${issues.length - named.length} more` : '');
}
