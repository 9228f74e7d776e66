import { z } from 'zod';

const outputSchema = z.object({
  missing: z.array(z.string()).describe('The programs that it lacks here; none when it works'),
});

/** The answer of `GET /status`. */
export const statusSchema = z.object({
  version: z.string(),
  client: z.object({
    id: z.string(),
    name: z.string(),
    orgId: z.string(),
    scopes: z.array(z.string()),
    groups: z.array(z.string()),
  }),
  library: z.boolean().describe('Whether the asset library and its workflows are on'),
  workers: z.array(z.object({ name: z.string(), kind: z.enum(['built-in', 'hosted', 'remote']) })),
  programs: z.array(
    z.object({ name: z.string(), title: z.string(), found: z.boolean(), neededFor: z.string(), install: z.string() }),
  ),
  formats: z.array(
    z.object({
      name: z.string(),
      extensions: z.array(z.string()),
      outputs: z.partialRecord(z.enum(['image', 'text', 'xmp', 'video']), outputSchema),
    }),
  ),
  limits: z.record(z.string(), z.number()),
});

export type Status = z.output<typeof statusSchema>;
