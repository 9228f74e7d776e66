import { useState } from 'react';
import { Card } from '../ui/index.js';
import { axisTop } from './buckets.js';

interface PlotProps {
  title: string;
  unit: string;
  tone: 'info' | 'warn' | 'bad';
  points: { at: string; value: number }[];
}

const clock = (at: string): string =>
  new Date(at).toLocaleTimeString(undefined, { hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
const compact = (value: number): string => value.toLocaleString('en', { notation: 'compact' });

export function Plot({ title, unit, tone, points }: PlotProps) {
  const [pointedAt, setPointedAt] = useState<string>();
  const pointed = points.find(({ at }) => at === pointedAt);
  const peak = Math.max(0, ...points.map(({ value }) => value));
  const top = axisTop(peak);
  const ticks = [points[0], points[Math.floor(points.length / 2)]].map((point) => point && clock(point.at));
  const note = pointed ? `${pointed.value.toLocaleString('en')} at ${clock(pointed.at)}` : unit;

  return (
    <Card title={title} actions={<span className="muted small">{note}</span>}>
      <div className={`plot ${tone}`} role="img" aria-label={`${title}: ${unit}, with a peak of ${peak}`}>
        <div className="plot-values">
          {[top, top / 2, 0].map((value) => (
            <span key={value}>{compact(value)}</span>
          ))}
        </div>
        <div className="plot-bars" onPointerLeave={() => setPointedAt(undefined)}>
          {points.map(({ at, value }) => (
            <div key={at} onPointerEnter={() => setPointedAt(at)}>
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
