import {
  jobDetailSchema,
  jobListQuerySchema,
  jobListSchema,
  jobQuerySchema,
  jobStatsQuerySchema,
  jobStatsSchema,
  jobSummarySchema,
} from '../../../protocol/jobs.js';
import { Scope } from '../../../protocol/scopes.js';
import type { ApiSection } from '../section.js';
import { accepted, keyReused, submitHeaders } from './processing.js';

const scope = Scope.compute;
const params = { requestId: "A request id, which names the newest job that has it; or a job's own `id`" };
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
      params,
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
      params,
      responses: { 200: { description: 'The job, which has now ended.', body: jobDetailSchema }, ...noSuchJob },
    },
    {
      id: 'retryJob',
      method: 'post',
      path: '/jobs/{requestId}/retry',
      summary: "Submit a job's failed renditions as a new job",
      scope,
      params,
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
