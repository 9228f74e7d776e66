// The protocol between a runner and a remote worker. docs/remote-workers.md describes it for other languages.
import { unescape } from 'node:querystring';
import { z } from 'zod';
import type { RenditionRequest, SourceRequest } from './request.js';
import { warningSchema } from './warnings.js';

export const resultsType = 'application/vnd.renditor.results';
export const keysPath = '/.well-known/renditor-workers/jwks.json';
export const heartbeatMs = 5000;
/** A worker that sends nothing for this long is treated as lost. */
export const maxSilenceMs = 20_000;

/** The name of the worker that a URL's path ends in. */
export const lastSegmentOf = (path: string): string => unescape(path.split('/').findLast(Boolean) ?? '');

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;

/** The source and the instructions are not validated again, because the platform has checked and signed them. */
export const callSchema = z.object({
  jobId: z.string(),
  requestId: z.string(),
  client: z.object({ clientId: z.string(), orgId: z.string() }),
  source: z.custom<SourceRequest>(isObject).optional(),
  renditions: z.array(z.object({ index: z.int().min(0), instructions: z.custom<RenditionRequest>(isObject) })),
  userData: z.unknown().optional(),
  timeLeftMs: z.int32().min(1),
  limits: z.object({ sourceBytes: z.number(), pixels: z.number(), zipEntries: z.number() }),
});

/** These two patterns are strict because the values go into the headers of an upload. */
const mediaType = z.string().regex(/^[\w.+-]{1,100}\/[\w.+-]{1,150}$/, 'expected a media type without parameters');
const charset = z.string().regex(/^[\w.:-]{1,40}$/, 'expected the name of a character set');

/** Other languages write an absent value as null. */
const optional = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((value) => value ?? undefined, schema.optional()).optional();

export const messageSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('created'),
    index: z.int(),
    /** This many bytes follow the line. */
    size: optional(z.int().min(0)),
    contentType: optional(mediaType),
    charset: optional(charset),
    width: optional(z.int().min(1)),
    height: optional(z.int().min(1)),
    uploaded: optional(z.boolean()),
    warnings: optional(z.array(warningSchema)),
  }),
  z.object({
    type: z.literal('failed'),
    index: z.int(),
    errorReason: optional(z.string().max(200)),
    errorMessage: z.string(),
    failedTransfer: optional(z.enum(['source', 'target'])),
  }),
  z.object({ type: z.literal('log'), text: z.string() }),
  z.object({ type: z.literal('crashed'), errorMessage: z.string() }),
]);

export type Call = z.output<typeof callSchema>;
export type Message = z.output<typeof messageSchema>;
