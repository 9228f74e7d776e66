import './overview.css';
import { useState } from 'react';
import type { JobStats } from '../../../../shared/client/index.js';
import {
  Card,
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
import { axisTop, type Bucket, bucketsOf, total } from './buckets.js';
import { Formats, Programs, Workers } from './capabilities.js';

/** The label of each period, by its length in minutes. */
const periods: Record<string, string> = { 15: '15 min', 60: '1 hour', 360: '6 hours', 1440: '24 hours' };
const maxBars = 60;

interface PlotProps {
  title: string;
  unit: string;
  tone: 'info' | 'warn' | 'bad';
  points: { at: string; value: number }[];
}

const clock = (at: string): string =>
  new Date(at).toLocaleTimeString(undefined, { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
const compact = (value: number): string => value.toLocaleString('en', { notation: 'compact' });

function Plot({ title, unit, tone, points }: PlotProps) {
  const [hoveredAt, setHoveredAt] = useState<string>();
  const hovered = points.find(({ at }) => at === hoveredAt);
  const peak = Math.max(0, ...points.map(({ value }) => value));
  const top = axisTop(peak);
  const ticks = [points[0], points[Math.floor(points.length / 2)]].map((point) => point && clock(point.at));
  const note = hovered ? `${hovered.value.toLocaleString('en')} at ${clock(hovered.at)}` : unit;

  return (
    <Card title={title} actions={<span className="muted small">{note}</span>}>
      <div className={`plot ${tone}`} role="img" aria-label={`${title}: ${unit}, with a peak of ${peak}`}>
        <div className="plot-values">
          {[top, top / 2, 0].map((value) => (
            <span key={value}>{compact(value)}</span>
          ))}
        </div>
        <div className="plot-bars" onPointerLeave={() => setHoveredAt(undefined)}>
          {points.map(({ at, value }) => (
            <div key={at} onPointerEnter={() => setHoveredAt(at)}>
              {value > 0 && <span style={{ height: `${(value / top) * 100}%` }} />}
            </div>
          ))}
        </div>
        <div className="plot-times">
          {[...ticks, 'now'].map((tick, index) => (
            <span key={index}>{tick}</span>
          ))}
        </div>
      </div>
    </Card>
  );
}

function Activity({ queued, running, minutes }: JobStats) {
  const { buckets, minutesEach } = bucketsOf(minutes, maxBars);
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
  const period = Object.keys(periods).find((it) => it === query.get('minutes')) ?? '60';
  const stats = useLoad((signal) => client.stats({ minutes: Number(period), signal }), [period], {
    intervalMs: 5000,
    keep: true,
  });
  const status = useLoad((signal) => client.status({ signal }), []).data ?? atSignIn;
  const choose = (minutes: string) => navigate(href(['overview'], { minutes }), { replace: true });

  return (
    <>
      <PageHeader
        title="Overview"
        actions={<Segmented label="Period" options={periods} value={period} onChange={choose} />}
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
