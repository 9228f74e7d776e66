// Checks what a worker process sends, since a hostile file may have taken the process over.
import { z } from 'zod';
import { maxWarnings, warningSchema } from '../protocol/warnings.js';
import type { Reply } from './messages.js';

export const maxReplyBytes = 32 * 1024 ** 2;

const text = z.string().transform((value) => value.slice(0, 4000));
/** A custom worker states these itself, and a wrong one is no reason to stop its process. */
const dimension = z.number().optional().catch(undefined);

export const renditionFileSchema = z.object({
  path: z.string(),
  contentType: text.catch('application/octet-stream'),
  charset: text.optional().catch(undefined),
  width: dimension,
  height: dimension,
});

const index = z.int();
/** These texts are cut later, once their secrets are masked. */
const failure = {
  errorReason: z.string(),
  errorMessage: z.string(),
  failedTransfer: z.enum(['source', 'target']).optional(),
};

const resultSchema = z.discriminatedUnion('ok', [
  z.object({
    index,
    ok: z.literal(true),
    file: renditionFileSchema.optional(),
    upload: z.boolean(),
    warnings: z.array(warningSchema).max(maxWarnings).optional(),
  }),
  z.object({ index, ok: z.literal(false), ...failure, diskFull: z.literal(true).optional() }),
]);

const replySchema: z.ZodType<Reply> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('started'), index }),
  z.object({
    type: z.literal('result'),
    result: resultSchema,
    thrown: z.object({ name: text.optional(), reason: text.optional() }).optional(),
  }),
  z.object({ type: z.literal('done'), value: z.unknown().optional() }),
  z.object({ type: z.literal('failed'), ...failure }),
  z.object({ type: z.literal('crashed'), ...failure }),
]);

/** Undefined for a line that is not a well-formed reply. */
export function parseReply(line: string): Reply | undefined {
  try {
    return replySchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}
