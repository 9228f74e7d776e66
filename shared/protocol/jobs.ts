import { z } from 'zod';
import { renditionEventSchema } from './events.js';
import { numeric, plainText } from './values.js';

/** `failed` means that the job ended with at least one failed rendition. */
export const jobStates = ['queued', 'running', 'succeeded', 'failed', 'cancelled'] as const;
export type JobState = (typeof jobStates)[number];

export const stages = ['queue', 'download', 'render', 'upload'] as const;
export type Stage = (typeof stages)[number];

const stageTimesSchema = z
  .partialRecord(z.enum(stages), z.object({ startMs: z.number(), durationMs: z.number() }))
  .describe('When each stage began, counted from acceptance, and how long it took. Render and upload overlap.');
export type StageTimes = z.output<typeof stageTimesSchema>;

export const jobSummarySchema = z.object({
  id: z.string().describe('Unique, which a requestId that a client chose need not be'),
  requestId: z.string(),
  state: z.enum(jobStates),
  sourceName: z.string().nullable(),
  attempts: z.int(),
  counts: z.object({ total: z.int(), created: z.int(), failed: z.int() }),
  acceptedAt: z.iso.datetime(),
  startedAt: z.iso.datetime().nullable(),
  finishedAt: z.iso.datetime().nullable(),
  stages: stageTimesSchema,
});

export const jobDetailSchema = jobSummarySchema.extend({
  source: z.looseObject({ url: z.string() }).optional(),
  userData: z.unknown().optional(),
  renditions: z.array(
    z.object({ rendition: z.record(z.string(), z.unknown()), event: renditionEventSchema.nullable() }),
  ),
  log: z.string().describe("The end of the workers' output"),
});

export const jobListQuerySchema = z.object({
  state: z.enum(jobStates).optional(),
  q: plainText(200).optional().describe('Part of a request id or of a source name'),
  before: plainText(100).optional().describe('The `next` of the page before'),
  limit: numeric(z.int().min(1).max(500)).default(50),
});

export const jobListSchema = z.object({
  jobs: z.array(jobSummarySchema),
  next: z.string().nullable().describe('Null at the end. A filtered page can be short, or empty, before that.'),
});

export const jobQuerySchema = z.object({
  wait: numeric(z.number().min(0)).optional().describe('Holds the answer until the job ends, for up to 30 seconds'),
});

export const jobStatsQuerySchema = z.object({ minutes: numeric(z.int().min(1).max(1440)).default(60) });

export const jobStatsSchema = z.object({
  queued: z.int(),
  running: z.int(),
  minutes: z
    .array(z.object({ at: z.iso.datetime(), accepted: z.int(), succeeded: z.int(), failed: z.int(), backlog: z.int() }))
    .describe('One entry a minute, oldest first; backlog is the number of unfinished jobs at its end'),
});

export type JobSummary = z.output<typeof jobSummarySchema>;
export type JobDetail = z.output<typeof jobDetailSchema>;
export type JobListQuery = z.output<typeof jobListQuerySchema>;
export type JobList = z.output<typeof jobListSchema>;
export type JobStats = z.output<typeof jobStatsSchema>;
