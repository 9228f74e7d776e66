import { Ban, RotateCw } from 'lucide-react';
import type { JobDetail } from '../../../../shared/client/index.js';
import { Gallery } from '../renditions/gallery.js';
import { contentUrlOf, nameOf } from '../renditions/rendition.js';
import {
  Card,
  CodeBlock,
  ErrorNotice,
  Facts,
  formatDuration,
  formatLog,
  href,
  Loading,
  navigate,
  Notice,
  PageHeader,
  Table,
  Time,
  useAction,
  useSession,
} from '../ui/index.js';
import { describeOutcome, durationOf, OutcomeBadge, StateBadge } from './badges.js';
import { useJob } from './use-job.js';

const back = { href: href(['jobs']), label: 'Jobs' };

/** Shows each distinct error once, since a bad source fails every rendition with the same one. */
function Causes({ job }: { job: JobDetail }) {
  const causes = new Map<string, { errorReason: string; errorMessage: string }>();
  for (const { event } of job.renditions)
    if (event?.type === 'rendition_failed') causes.set(describeOutcome(event), event);
  return [...causes].slice(0, 3).map(([key, { errorReason, errorMessage }]) => (
    <Notice key={key} tone={job.state === 'cancelled' ? 'warn' : 'bad'}>
      <strong>{errorReason}</strong>
      <p>{errorMessage}</p>
    </Notice>
  ));
}

function Summary({ job }: { job: JobDetail }) {
  const duration = durationOf(job);
  const { total, created, failed } = job.counts;
  const facts = {
    'Request ID': <span className="mono">{job.requestId}</span>,
    Accepted: <Time value={job.acceptedAt} />,
    Took: duration !== undefined && formatDuration(duration),
    Renditions: `${created} of ${total} created${failed ? `, ${failed} failed` : ''}`,
    Attempts: job.attempts > 1 && job.attempts,
  };
  return <Facts facts={facts} />;
}

const stageNames = { queue: 'Queue', download: 'Download', render: 'Render', upload: 'Upload' };

function whyEmpty({ state }: JobDetail): string {
  if (state === 'queued') return 'The job is waiting for a runner.';
  return state === 'running' ? 'The job has just begun.' : 'The job ended before any stage was timed.';
}

function Timeline({ job }: { job: JobDetail }) {
  const stages = Object.entries(stageNames).flatMap(([stage, name]) => {
    const times = job.stages[stage as keyof typeof stageNames];
    return times ? [{ stage, name, ...times }] : [];
  });
  if (!stages.length) return <p className="muted">{whyEmpty(job)}</p>;
  const totalMs = Math.max(1, durationOf(job) ?? 0, ...stages.map(({ startMs, durationMs }) => startMs + durationMs));
  const percent = (ms: number) => `${(ms / totalMs) * 100}%`;

  return (
    <ol className="timeline" aria-label="Stages">
      {stages.map(({ stage, name, startMs, durationMs }) => (
        <li key={stage}>
          <span className="muted">{name}</span>
          <span className="timeline-track" title={`Began after ${formatDuration(startMs)}`}>
            <span
              className={stage}
              style={{ left: `min(${percent(startMs)}, 100% - 3px)`, width: percent(durationMs) }}
            />
          </span>
          <span>{formatDuration(durationMs)}</span>
        </li>
      ))}
    </ol>
  );
}

function RenditionTable({ job }: { job: JobDetail }) {
  return (
    <Card title="Renditions" flush>
      <Table label="Renditions">
        <tbody>
          {job.renditions.map(({ rendition, event }, index) => (
            <tr key={index}>
              <td className="fill">
                <strong className="truncate">{nameOf(rendition)}</strong>
                <span className="muted small">{event && describeOutcome(event)}</span>
              </td>
              <td className="number">
                <OutcomeBadge event={event} />
              </td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}

/** A `data:` source may be megabytes long. */
const shortened = (_key: string, value: unknown): unknown =>
  typeof value === 'string' && value.length > 2000 ? `${value.slice(0, 200)}…` : value;

function Request({ job: { source, userData, renditions } }: { job: JobDetail }) {
  const request = { source, renditions: renditions.map(({ rendition }) => rendition), userData };
  return (
    <details className="card job-request">
      <summary>Request</summary>
      <CodeBlock
        label="request"
        text={JSON.stringify(request, shortened, 2)}
        copied={JSON.stringify(request, null, 2)}
      />
    </details>
  );
}

export function JobView({ id }: { id: string }) {
  const { client } = useSession();
  const { data: job, error, reload } = useJob(id);
  const cancel = useAction(() => client.cancel(id).then(reload));
  const retry = useAction(async () => navigate(href(['jobs', await client.retry(id)])));

  if (!job) {
    return (
      <>
        <PageHeader title="Job" back={back} />
        {error ? <ErrorNotice error={error} onRetry={reload} /> : <Loading />}
      </>
    );
  }
  const actions = job.finishedAt ? (
    job.counts.failed > 0 && (
      <button className="button" disabled={retry.busy} onClick={() => retry.run()}>
        <RotateCw aria-hidden />
        Retry failed renditions
      </button>
    )
  ) : (
    <button className="button danger" disabled={cancel.busy} onClick={() => cancel.run()}>
      <Ban aria-hidden />
      Cancel job
    </button>
  );
  return (
    <>
      <PageHeader
        title={job.sourceName ?? 'Job'}
        back={back}
        badge={<StateBadge state={job.state} />}
        actions={actions}
      />
      <ErrorNotice error={error ?? cancel.error ?? retry.error} />
      <Causes job={job} />
      <div className="columns job-facts">
        <Card title="Summary">
          <Summary job={job} />
        </Card>
        <Card title="Timeline">
          <Timeline job={job} />
        </Card>
      </div>
      {job.renditions.some(({ event }) => contentUrlOf(event)) ? (
        <>
          <h2>Renditions</h2>
          <Gallery job={job} />
        </>
      ) : (
        <RenditionTable job={job} />
      )}
      <Card title="Worker log">
        {job.log ? (
          <CodeBlock label="worker log" text={formatLog(job.log)} wrap />
        ) : (
          <p className="muted">No worker has written anything.</p>
        )}
      </Card>
      <Request job={job} />
    </>
  );
}
