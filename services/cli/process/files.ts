import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { z } from 'zod';
import { parseJsonFile } from '../../../shared/text/json.js';
import { withUsualCase } from '../../../shared/protocol/instruction-case.js';
import { builtInWorkerOf, formatOf, instructionsSchema } from '../../../shared/protocol/instructions.js';
import { type RenditionRequest, renditionSchema } from '../../../shared/protocol/request.js';
import { type Credentials, credentialsSchema } from '../../../shared/protocol/tokens.js';
import { describeIssues } from '../../../shared/protocol/values.js';
import { UsageError } from '../options.js';

export type NamedRendition = RenditionRequest & { name: string };

async function readJson(path: string): Promise<unknown> {
  try {
    return parseJsonFile(await readFile(path)).value;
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

/** A name's extension stands in for a missing `fmt`. */
function withFormat(path: string, index: number, rendition: NamedRendition): NamedRendition {
  if (formatOf(rendition)) return rendition;
  const extension = extname(rendition.name).slice(1);
  const completed = extension ? { ...rendition, fmt: extension } : rendition;
  if (completed.worker || builtInWorkerOf(completed)) return completed;
  throw new UsageError(
    `${path}: renditions[${index}]: the name ${rendition.name} gives no format that can be made. ` +
      'End it with an extension such as .jpg, or add fmt',
  );
}

/** One rendition, a list of them, or a `/process` body. PowerShell writes a list of one as its item alone. */
export async function readRenditions(path: string): Promise<NamedRendition[]> {
  const value = await readJson(path);
  const list = [typeof value === 'object' && value !== null && 'renditions' in value ? value.renditions : value].flat();
  const listSchema = z.array(z.looseObject({ ...renditionSchema.shape, target: z.unknown().optional() })).min(1);
  const taken = new Set<string>();

  return check(path, listSchema, list, ['renditions']).map(({ target, ...written }, index) => {
    const sent = withUsualCase(written);
    const at = ['renditions', index];
    if (!sent.worker) check(path, instructionsSchema, sent, at);
    const format = formatOf(sent);
    const name = check(path, fileName, sent.name ?? `rendition${index}${format ? `.${format}` : ''}`, [...at, 'name']);
    if (taken.has(name.toLowerCase())) throw new UsageError(`${path}: two renditions are called ${name}`);
    taken.add(name.toLowerCase());
    return withFormat(path, index, { ...sent, name });
  });
}
