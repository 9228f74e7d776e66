import type { JobDetail } from '../../../../shared/client/index.js';
import { formatDuration } from '../ui/index.js';
import { durationOf } from './state.js';

const stageNames = { queue: 'Queue', download: 'Download', render: 'Render', upload: 'Upload' };

function whyEmpty({ state }: JobDetail): string {
  if (state === 'queued') return 'The job is waiting for a runner.';
  return state === 'running' ? 'The job has just begun.' : 'The job ended before any stage was timed.';
}

export function Timeline({ job }: { job: JobDetail }) {
  const stages = Object.entries(stageNames).flatMap(([stage, name]) => {
    const times = job.stages[stage as keyof typeof stageNames];
    return times ? [{ stage, name, ...times }] : [];
  });
  if (!stages.length) return <p className="muted">{whyEmpty(job)}</p>;
  const totalMs = Math.max(1, durationOf(job) ?? 0, ...stages.map(({ startMs, durationMs }) => startMs + durationMs));
  const share = (ms: number) => `${(ms / totalMs) * 100}%`;

  return (
    <ol className="timeline" aria-label="Stages">
      {stages.map(({ stage, name, startMs, durationMs }) => (
        <li key={stage}>
          <span className="muted">{name}</span>
          <span className="timeline-track" title={`Began after ${formatDuration(startMs)}`}>
            <span className={stage} style={{ left: `min(${share(startMs)}, 100% - 3px)`, width: share(durationMs) }} />
          </span>
          <span>{formatDuration(durationMs)}</span>
        </li>
      ))}
    </ol>
  );
}
