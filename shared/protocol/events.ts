import { z } from 'zod';
import { warningSchema } from './warnings.js';

export const renditionMetadataSchema = z.object({
  'repo:size': z.int().optional(),
  'repo:sha1': z.string().optional(),
  'dc:format': z.string().optional(),
  'repo:encoding': z.string().optional(),
  'tiff:ImageWidth': z.int().optional(),
  'tiff:ImageLength': z.int().optional(),
  'tiff:ImageHeight': z.int().optional(),
  'tiff:imageWidth': z.int().optional(),
  'tiff:imageHeight': z.int().optional(),
});

const createdSchema = z.object({
  type: z.literal('rendition_created'),
  metadata: renditionMetadataSchema,
  data: z.string().optional().describe('The rendition as a data URL, where embedBinaryLimit allowed it'),
  warnings: z.array(warningSchema).optional().describe('What was left out, replaced or guessed. Absent if nothing was'),
});

const failedSchema = z.object({
  type: z.literal('rendition_failed'),
  errorReason: z.string(),
  errorMessage: z.string(),
  failedTransfer: z
    .enum(['source', 'target'])
    .optional()
    .describe('Present when the source or the target could not be reached, so that a job with new URLs may succeed'),
  metadata: renditionMetadataSchema.optional().describe('Holds repo:size when the reason is RenditionTooLarge'),
});

const echo = {
  date: z.iso.datetime(),
  requestId: z.string(),
  source: z.looseObject({ url: z.string() }).optional(),
  userData: z.unknown().optional(),
  rendition: z.record(z.string(), z.unknown()),
};

export const renditionEventSchema = z.discriminatedUnion('type', [
  createdSchema.extend(echo),
  failedSchema.extend(echo),
]);

export const journalPageSchema = z.object({
  events: z.array(z.object({ position: z.string(), event: renditionEventSchema })),
  _page: z.object({ last: z.string(), count: z.int() }),
});

export type RenditionMetadata = z.output<typeof renditionMetadataSchema>;
/** How one rendition ended: an event, less what it repeats of the request. */
export type Outcome = z.output<typeof createdSchema> | z.output<typeof failedSchema>;
export type RenditionEvent = z.output<typeof renditionEventSchema>;
export type JournalPage = z.output<typeof journalPageSchema>;
