import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { z } from 'zod';
import { parseJson } from '../../../shared/text/json.js';
import { formatOf, instructionsSchema } from '../../../shared/protocol/instructions.js';
import { type RenditionRequest, renditionSchema } from '../../../shared/protocol/request.js';
import { type Credentials, credentialsSchema } from '../../../shared/protocol/tokens.js';
import { describeIssues } from '../../../shared/protocol/values.js';
import { UsageError } from '../options.js';

export type NamedRendition = RenditionRequest & { name: string };

async function readJson(path: string): Promise<unknown> {
  try {
    return parseJson(await readFile(path)).value;
  } catch (error) {
    throw new UsageError(`Cannot read ${path} as JSON: ${(error as Error).message}`);
  }
}

function check<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  value: unknown,
  at: PropertyKey[] = [],
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (!result.success) throw new UsageError(`${path}: ${describeIssues(result.error, at)}`);
  return result.data;
}

const jwtIntegrationSchema = z.object({
  technicalAccount: z.object({ clientId: z.string(), clientSecret: z.string() }),
  url: z.string().optional(),
});

/** Either of Adobe's forms of an integration. */
export async function readCredentials(path: string): Promise<Credentials> {
  const value = await readJson(path);
  const jwtForm = jwtIntegrationSchema.safeParse(value).data;
  if (!jwtForm) return check(path, credentialsSchema, value);
  return {
    CLIENT_ID: jwtForm.technicalAccount.clientId,
    CLIENT_SECRETS: [jwtForm.technicalAccount.clientSecret],
    url: jwtForm.url,
  };
}

const fileName = z.string().regex(/^(?!\.\.?$)[^/\\\p{Cc}]{1,200}$/u, 'expected a file name, with no folder in it');

/** A list of renditions, or a `/process` body that holds one. A name's extension stands in for a missing `fmt`. */
export async function readRenditions(path: string): Promise<NamedRendition[]> {
  const value = await readJson(path);
  const list = typeof value === 'object' && value !== null && 'renditions' in value ? value.renditions : value;
  const listSchema = z
    .array(z.looseObject({ ...renditionSchema.shape, target: z.unknown().optional() }), 'expected a list')
    .min(1);
  const taken = new Set<string>();

  return check(path, listSchema, list, ['renditions']).map(({ target, ...sent }, index) => {
    const at = ['renditions', index];
    if (!sent.worker) check(path, instructionsSchema, sent, at);
    const format = formatOf(sent);
    const name = check(path, fileName, sent.name ?? `rendition${index}${format ? `.${format}` : ''}`, [...at, 'name']);
    if (taken.has(name.toLowerCase())) throw new UsageError(`${path}: two renditions are called ${name}`);
    taken.add(name.toLowerCase());
    return format || !extname(name) ? { ...sent, name } : { ...sent, name, fmt: extname(name).slice(1) };
  });
}
