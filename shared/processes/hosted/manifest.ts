import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parse, YAMLError } from 'yaml';
import { z } from 'zod';
import { describeIssues, flag, numeric } from '../../protocol/values.js';
import { decodeUnicode } from '../../text/decode.js';
import { cleanYaml, yamlCauseOf, yamlOptions } from '../../text/yaml.js';

const inputsSchema = z.record(z.string(), z.unknown()).nullish();
const megabytes = numeric(z.int().min(32)).optional();

/** A list, or a text with commas. An annotation without a value is refused, since ignoring it would admit everybody. */
const callersSchema = z
  .preprocess(
    (value) => (typeof value === 'string' ? value.split(',') : value),
    z.array(z.union([z.string().trim(), z.int().transform(String)]), 'expected client names, groups or workflows'),
  )
  .optional();

const actionSchema = z.object({
  function: z.string('expected the path of the entry file'),
  main: z.string().default('main'),
  inputs: inputsSchema,
  limits: z
    .object({ timeout: numeric(z.int32().min(1)).optional(), memorySize: megabytes, memory: megabytes })
    .nullish(),
  include: z.array(z.tuple([z.string(), z.string().optional()])).nullish(),
  annotations: z
    .object({
      'renditor-callers': callersSchema,
      'renditor-sandbox': flag.optional(),
      'renditor-format-swap': flag.optional(),
    })
    .nullish(),
});

const packagesSchema = z.record(
  z.string(),
  z
    .object({
      inputs: inputsSchema,
      annotations: z.object({ 'renditor-callers': callersSchema }).nullish(),
      actions: z.record(z.string(), actionSchema).nullish(),
    })
    .nullable(),
);

/** An action as a manifest writes it. Its paths are relative to `manifest`. */
export interface Declaration extends z.output<typeof actionSchema> {
  name: string;
  packageName: string;
  manifest: string;
  /** The action's own `renditor-callers`, or else its package's. */
  callers?: string[];
}

const fieldsOf = (node: unknown) => Object(node) as Record<string, unknown>;

async function readYaml(file: string): Promise<unknown> {
  let text = '';
  try {
    text = cleanYaml(decodeUnicode(await readFile(file)));
    return parse(text, yamlOptions);
  } catch (error) {
    const cause = error instanceof YAMLError ? yamlCauseOf(error, text) : undefined;
    // The parser's own error quotes the text, which may hold a secret.
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`${file}: ${cause ?? (error as Error).message.replace(/:\n.*/s, '')}`);
  }
}

function declaredIn(packages: unknown, manifest: string): Declaration[] {
  const parsed = packagesSchema.safeParse(packages ?? {});
  if (!parsed.success) throw new Error(`${manifest}: ${describeIssues(parsed.error, ['packages'])}`);
  return Object.entries(parsed.data).flatMap(([packageName, declared]) =>
    Object.entries(declared?.actions ?? {}).map(([name, action]) => ({
      ...action,
      inputs: { ...declared?.inputs, ...action.inputs },
      callers: action.annotations?.['renditor-callers'] ?? declared?.annotations?.['renditor-callers'],
      name,
      packageName,
      manifest,
    })),
  );
}

/** Follows every way that leads to `packages`, in the old layout and the new. */
async function search(node: unknown, manifest: string, including: string[]): Promise<Declaration[]> {
  if (!node) return [];
  const { $include, packages, application, runtimeManifest, extensions } = fieldsOf(node);
  const found = declaredIn(packages, manifest);
  if (typeof $include === 'string') {
    found.push(...(await readManifest(resolve(dirname(manifest), $include), [...including, manifest])));
  }
  for (const inner of [application, runtimeManifest, ...Object.values(fieldsOf(extensions))]) {
    found.push(...(await search(inner, manifest, including)));
  }
  return found;
}

/** The actions of a `manifest.yml` or an `app.config.yaml`, with those of the files that it includes. */
export async function readManifest(file: string, including: string[] = []): Promise<Declaration[]> {
  if (including.includes(file)) throw new Error(`${file} includes itself`);
  return search(await readYaml(file), file, including);
}
