import { sql } from 'kysely';
import type { Outcome } from '../../protocol/events.js';
import type { JobDetail, JobList, JobListQuery, JobStats, JobSummary, StageTimes } from '../../protocol/jobs.js';
import { sourceOf } from '../../protocol/request.js';
import type { Database } from '../database.js';
import type { JobRow, Tables } from '../tables.js';
import { eventOf, isQueued, isRunning, jobExpired, loadRequest } from './job.js';

/** A scan holds SQLite's one connection, and with it every other request. */
const mostScanned = 50_000;

const iso = (time: number): string => new Date(time).toISOString();

const summaryOf = (row: JobRow): JobSummary => ({
  id: row.id,
  requestId: row.request_id,
  state: row.state,
  sourceName: row.source_name,
  attempts: row.attempts,
  counts: { total: row.renditions, created: row.created, failed: row.failed },
  acceptedAt: iso(row.accepted_at),
  startedAt: row.started_at === null ? null : iso(row.started_at),
  finishedAt: row.finished_at === null ? null : iso(row.finished_at),
  stages: JSON.parse(row.stages) as StageTimes,
});

/** What a client may see of its own jobs, and what an operator may count of all. */
export function createJobStatus(database: Database) {
  const db = database.tables<Tables>();
  const jobsOf = (clientId: string) => db.selectFrom('jobs').where('client_id', '=', clientId);

  return {
    /** By request id, the newest if the client used that id twice; or else by the job's own id. */
    async find(clientId: string, name: string): Promise<JobSummary | undefined> {
      if (name.includes('\0')) return undefined;
      const jobs = jobsOf(clientId).selectAll();
      const row =
        (await jobs.where('request_id', '=', name).orderBy('id', 'desc').limit(1).executeTakeFirst()) ??
        (await jobs.where('id', '=', name).executeTakeFirst());
      return row && summaryOf(row);
    },

    request: (jobId: string) => loadRequest(db, jobId),

    async detail(jobId: string): Promise<JobDetail> {
      // The job first: if it reads as ended, the events that follow are complete.
      const row = await db.selectFrom('jobs').selectAll().where('id', '=', jobId).executeTakeFirstOrThrow(jobExpired);
      const job = { requestId: row.request_id, ...(await loadRequest(db, jobId)) };
      const rows = await db.selectFrom('events').selectAll().where('job_id', '=', jobId).execute();
      // The source and the request's userData stand once, above: in each of 200 events they could make gigabytes.
      const bare = { ...job, request: { renditions: job.request.renditions } };
      const events = new Map(
        rows.map(({ rendition_index: index, date, outcome }) => {
          const { userData, ...event } = eventOf(bare, index, date, JSON.parse(outcome) as Outcome);
          return [index, event];
        }),
      );
      return {
        ...summaryOf(row),
        source: sourceOf(job.request),
        userData: job.request.userData,
        renditions: job.request.renditions.map((rendition, index) => ({ rendition, event: events.get(index) ?? null })),
        log: row.log,
      };
    },

    /** Newest first. A filter looks through only so many jobs for one page, which may therefore be short. */
    async list(clientId: string, { state, q, before, limit }: JobListQuery): Promise<JobList> {
      const older = jobsOf(clientId)
        .$if(Boolean(before), (query) => query.where('id', '<', before ?? ''))
        .orderBy('id', 'desc');
      // Unfinished jobs have indexes of their own.
      const scans = Boolean(q) || (state !== undefined && state !== 'queued' && state !== 'running');
      const horizon = scans ? await older.select('id').limit(1).offset(mostScanned).executeTakeFirst() : undefined;
      let query = older.selectAll();
      if (horizon) query = query.where('id', '>=', horizon.id);
      // The index of queued jobs is ordered by lane, so it cannot give this order by itself.
      if (state === 'queued') query = query.where('id', 'in', jobsOf(clientId).select('id').where(isQueued));
      else if (state) query = query.where('state', '=', sql.lit(state));
      if (q) {
        const pattern = `%${q.replace(/[!%_]/g, '!$&')}%`;
        const holds = (column: keyof JobRow) =>
          sql<boolean>`lower(${sql.ref(column)}) like lower(${pattern}) escape '!'`;
        query = query.where((eb) => eb.or([holds('request_id'), holds('source_name')]));
      }
      const rows = await query.limit(limit + 1).execute();
      const jobs = rows.slice(0, limit).map(summaryOf);
      return { jobs, next: (rows.length > limit ? jobs.at(-1) : horizon)?.id ?? null };
    },

    async stats(clientId: string, span: number): Promise<JobStats> {
      const now = Math.floor(Date.now() / 60_000);
      const journal = await db
        .selectFrom('journals')
        .select('unfinished_jobs')
        .where('client_id', '=', clientId)
        .executeTakeFirst();
      const { running } = await jobsOf(clientId)
        .select(db.fn.countAll<number>().as('running'))
        .where(isRunning)
        .executeTakeFirstOrThrow();
      const rows = await db
        .selectFrom('job_minutes')
        .selectAll()
        .where('client_id', '=', clientId)
        .where('minute', '>', now - span)
        .execute();
      const byMinute = new Map(rows.map((row) => [row.minute, row]));

      const unfinished = journal?.unfinished_jobs ?? 0;
      const minutes = [];
      for (let minute = now, backlog = unfinished; minute > now - span; minute--) {
        const { accepted = 0, succeeded = 0, failed = 0 } = byMinute.get(minute) ?? {};
        minutes.unshift({ at: iso(minute * 60_000), accepted, succeeded, failed, backlog: Math.max(0, backlog) });
        backlog -= accepted - succeeded - failed;
      }
      return { queued: Math.max(0, unfinished - running), running, minutes };
    },

    /** The unfinished jobs of all clients. */
    byLane(state: 'queued' | 'running') {
      return db
        .selectFrom('jobs')
        .select((eb) => ['lane', eb.fn.countAll<number>().as('count'), eb.fn.min<string>('id').as('oldestId')])
        .where(state === 'queued' ? isQueued : isRunning)
        .groupBy('lane')
        .execute();
    },
  };
}
