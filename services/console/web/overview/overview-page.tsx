import './overview.css';
import type { JobStats } from '../../../../shared/client/index.js';
import {
  ErrorNotice,
  href,
  Loading,
  navigate,
  PageHeader,
  type PageProps,
  Segmented,
  useLoad,
  useSession,
} from '../ui/index.js';
import { type Bucket, bucketsOf, total } from './buckets.js';
import { Formats, Programs, Workers } from './machine.js';
import { Plot } from './plot.js';

/** By minutes. */
const spans: Record<string, string> = { 15: '15 min', 60: '1 hour', 360: '6 hours', 1440: '24 hours' };
const mostBars = 60;

function Activity({ queued, running, minutes }: JobStats) {
  const { buckets, minutesEach } = bucketsOf(minutes, mostBars);
  const points = (valueOf: (bucket: Bucket) => number) => buckets.map((it) => ({ at: it.at, value: valueOf(it) }));
  const rate = minutesEach === 1 ? 'jobs a minute' : `jobs in ${minutesEach} minutes`;
  const figures = [
    { label: 'Queued now', state: 'queued', count: queued },
    { label: 'Running now', state: 'running', count: running },
    { label: 'Succeeded', state: 'succeeded', count: total(minutes, 'succeeded') },
    { label: 'Failed or cancelled', state: 'failed', count: total(minutes, 'failed') },
  ];
  return (
    <>
      <div className="figures">
        {figures.map(({ label, state, count }) => (
          <a key={state} className="card" href={href(['jobs'], { state })}>
            <span className="muted">{label}</span> <strong>{count.toLocaleString('en')}</strong>
          </a>
        ))}
      </div>
      <div className="plots">
        <Plot title="Throughput" unit={rate} tone="info" points={points((it) => it.succeeded + it.failed)} />
        <Plot title="Queue depth" unit="unfinished jobs" tone="warn" points={points((it) => it.backlog)} />
        <Plot title="Failures" unit={rate} tone="bad" points={points((it) => it.failed)} />
      </div>
    </>
  );
}

export default function OverviewPage({ query }: PageProps) {
  const { client, status: atSignIn } = useSession();
  const span = Object.keys(spans).find((it) => it === query.get('minutes')) ?? '60';
  const stats = useLoad((signal) => client.stats({ minutes: Number(span), signal }), [span], {
    everyMs: 5000,
    keep: true,
  });
  const status = useLoad((signal) => client.status({ signal }), []).data ?? atSignIn;
  const choose = (minutes: string) => navigate(href(['overview'], { minutes }), { replace: true });

  return (
    <>
      <PageHeader
        title="Overview"
        actions={<Segmented label="Period" options={spans} value={span} onChange={choose} />}
      >
        This client's jobs, and what the service can do.
      </PageHeader>
      <ErrorNotice error={stats.error} onRetry={stats.reload} />
      {stats.data ? <Activity {...stats.data} /> : !stats.error && <Loading />}
      <div className="machine">
        <Formats {...status} />
        <div className="stack">
          <Workers {...status} />
          <Programs {...status} />
        </div>
      </div>
    </>
  );
}
