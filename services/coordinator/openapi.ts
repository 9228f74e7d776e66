import { z } from 'zod';
import { journalPageSchema, renditionEventSchema, renditionMetadataSchema } from '../../shared/protocol/events.js';
import { instructionFields } from '../../shared/protocol/instructions.js';
import {
  jobDetailSchema,
  jobListQuerySchema,
  jobListSchema,
  jobQuerySchema,
  jobStatsQuerySchema,
  jobStatsSchema,
  jobSummarySchema,
} from '../../shared/protocol/jobs.js';
import { journalQuerySchema } from '../../shared/protocol/journal.js';
import { processRequestSchema, renditionSchema, sourceSchema, targetSchema } from '../../shared/protocol/request.js';
import { Scope } from '../../shared/protocol/scopes.js';
import { type ApiSection, okSchema } from '../../shared/http/api-description.js';

const platformFields = renditionSchema.shape;

// The coordinator checks a rendition in the same two steps: the platform's fields, then the built-in instructions.
const builtInRendition = renditionSchema.extend({
  name: platformFields.name.describe("The rendition's file name."),
  worker: z.null().optional().describe('Left out: `fmt` chooses a built-in worker.'),
  target: platformFields.target.describe('Where to PUT the rendition. Required unless `embedBinaryLimit` is set.'),
  embedBinaryLimit: platformFields.embedBinaryLimit.describe(
    'A rendition of up to this many bytes comes in its event instead. At most 32768.',
  ),
  userData: platformFields.userData.describe('Comes back in the event.'),
  ...instructionFields,
});

const workerRendition = renditionSchema.extend({
  worker: z
    .string()
    .min(1)
    .describe("A hosted worker's name, or a remote worker's URL. It gets every other field as it was sent."),
});

const requestSchema = processRequestSchema.extend({
  source: processRequestSchema.shape.source.describe(
    'The file to read: an http, https or data URL, or an object with one. A zip needs none.',
  ),
  renditions: z.array(z.union([builtInRendition, workerRendition])).min(1),
  userData: processRequestSchema.shape.userData.describe("Comes back in every event, in place of a rendition's own."),
});

const submitHeaders = {
  'Idempotency-Key':
    'Up to 256 characters. A repeat with the same key and body gets the first answer, and makes no job.',
  'X-Request-Id': "Up to 256 characters. It becomes the job's `requestId`.",
  traceparent: "A W3C trace context, which the job's spans continue.",
};

const accepted = { description: 'The job is stored. Its events will carry this `requestId`.', body: okSchema };
const keyReused = 'The `Idempotency-Key` belongs to a different request.';

const link = { Link: 'The URL of the next poll, as `rel="next"`' };
const scope = Scope.compute;

export const processingSection: ApiSection = {
  title: 'Processing',
  description: "Adobe Asset Compute's protocol: register, submit jobs, and read their events.",
  schemas: {
    ProcessRequest: requestSchema,
    Source: sourceSchema,
    Target: targetSchema,
    Rendition: builtInRendition,
    RenditionForWorker: workerRendition,
    RenditionEvent: renditionEventSchema,
    RenditionMetadata: renditionMetadataSchema,
    JournalPage: journalPageSchema,
  },
  operations: [
    {
      id: 'register',
      method: 'post',
      path: '/register',
      summary: "Make the client's journal",
      description: 'Needed once before the first job. A repeat gives the same URL.',
      scope,
      responses: {
        200: {
          description: 'The journal is ready.',
          body: okSchema.extend({ journal: z.string().describe("The journal's URL") }),
        },
      },
    },
    {
      id: 'process',
      method: 'post',
      path: '/process',
      summary: 'Submit a job',
      description:
        'Each rendition gets exactly one event. A `fmt` that nobody makes is accepted, and fails in its event.',
      scope,
      headers: submitHeaders,
      body: requestSchema,
      example: {
        source: 'https://example.com/photo.jpg',
        renditions: [
          { name: 'small.webp', fmt: 'webp', width: 320, target: 'https://example.com/small.webp?signature=…' },
        ],
      },
      responses: {
        200: accepted,
        403: `The client has not registered, or the token lacks the scope \`${scope}\`.`,
        422: keyReused,
      },
    },
    {
      id: 'readJournal',
      method: 'get',
      path: '/events/organizations/{orgId}/integrations/{clientId}/journal',
      summary: 'Read events',
      description:
        'Follow the next link of each answer. With no start, reading begins at the oldest event that is kept. A refusal takes about a second.',
      scope,
      params: { orgId: "The client's organisation id", clientId: "The client's id" },
      query: journalQuerySchema,
      headers: { 'Last-Event-ID': 'With `Accept: text/event-stream`, resumes after this position.' },
      responses: {
        200: {
          description: 'Events, in order. With `Accept: text/event-stream`, an endless stream of them.',
          body: { 'application/json': journalPageSchema, 'text/event-stream': 'bytes' },
          headers: link,
        },
        204: { description: 'There is no new event.', headers: { ...link, 'Retry-After': 'The seconds to wait' } },
        403: `The journal is another client's, or the token lacks the scope \`${scope}\`.`,
        404: 'The client has not registered.',
        410: { description: 'The position has expired.', body: { 'text/plain': z.string() } },
      },
    },
    {
      id: 'unregister',
      method: 'post',
      path: '/unregister',
      summary: 'Close the journal and remove the webhook',
      description: '`/process` then refuses jobs until the client registers again.',
      scope,
      responses: {
        200: { description: 'The client is unregistered.', body: okSchema },
        404: { description: 'The client was not registered.', body: okSchema },
      },
    },
  ],
};

const jobParams = { requestId: "A request id, which names the newest job that has it; or a job's own `id`" };
const noSuchJob = { 404: 'The client has no such job, or it has expired.' };

export const jobsSection: ApiSection = {
  title: 'Jobs',
  description: "A client's own jobs: their state, timings, events and logs.",
  schemas: { Job: jobDetailSchema, JobSummary: jobSummarySchema, JobList: jobListSchema, JobStats: jobStatsSchema },
  operations: [
    {
      id: 'listJobs',
      method: 'get',
      path: '/jobs',
      summary: 'List jobs',
      scope,
      query: jobListQuerySchema,
      responses: { 200: { description: 'One page, newest first.', body: jobListSchema } },
    },
    {
      id: 'getJob',
      method: 'get',
      path: '/jobs/{requestId}',
      summary: 'Get a job, or wait for its end',
      description: 'The source and the `userData` stand once, and are left out of the events.',
      scope,
      params: jobParams,
      query: jobQuerySchema,
      responses: { 200: { description: 'The job.', body: jobDetailSchema }, ...noSuchJob },
    },
    {
      id: 'cancelJob',
      method: 'delete',
      path: '/jobs/{requestId}',
      summary: 'Cancel a job',
      description: 'Each unfinished rendition gets a `rendition_failed` event. A job that has ended stays as it is.',
      scope,
      params: jobParams,
      responses: { 200: { description: 'The job, which has now ended.', body: jobDetailSchema }, ...noSuchJob },
    },
    {
      id: 'retryJob',
      method: 'post',
      path: '/jobs/{requestId}/retry',
      summary: "Submit a job's failed renditions as a new job",
      scope,
      params: jobParams,
      headers: submitHeaders,
      responses: {
        200: accepted,
        ...noSuchJob,
        409: 'The job has not ended, or has no failed rendition.',
        422: keyReused,
      },
    },
    {
      id: 'getJobStats',
      method: 'get',
      path: '/stats',
      summary: 'Count jobs by the minute',
      scope,
      query: jobStatsQuerySchema,
      responses: { 200: { description: 'The counts. Cancelled jobs count as failed.', body: jobStatsSchema } },
    },
  ],
};
