import { Boxes, Check, Cog, CornerUpLeft, GitFork, Split, TriangleAlert, UserRound } from 'lucide-react';
import { useEffect, useId, useRef } from 'react';
import type { Entry, InstanceDetail } from '../../../../shared/protocol/workflows.js';
import { type Box, layOut, type Rectangle } from './layout.js';

const icons = { process: Cog, participant: UserRound, or: Split, and: GitFork, container: Boxes, goto: CornerUpLeft };

const progressLabels = {
  passed: 'passed',
  running: 'running',
  waiting: 'waiting',
  failed: 'failed',
  held: 'suspended',
  unvisited: 'not passed',
};

type Progress = keyof typeof progressLabels;

const positionStyle = ({ x, y, width, height }: Rectangle) => ({ left: x, top: y, width, height });

function StepBox({ box, progress, assignee }: { box: Box; progress: Progress; assignee?: string }) {
  const typeIcon = box.type === 'start' || box.type === 'join' || box.type === 'end' ? undefined : icons[box.type];
  const Icon = typeIcon && (progress === 'passed' ? Check : progress === 'failed' ? TriangleAlert : typeIcon);
  const isCurrent = progress !== 'passed' && progress !== 'unvisited';
  const detail = assignee ?? (box.detail === box.title ? undefined : box.detail);
  return (
    <li
      className={typeIcon ? 'flow-step' : 'flow-step flow-marker'}
      style={positionStyle(box)}
      title={detail && `${box.title}\n${detail}`}
      data-progress={progress}
      aria-current={isCurrent ? 'step' : undefined}
    >
      {Icon && <Icon aria-hidden />}
      <div>
        <div className="truncate">{box.title}</div>
        {detail && <div className="truncate small">{detail}</div>}
      </div>
      <span className="visually-hidden">{progressLabels[progress]}</span>
    </li>
  );
}

/** Draws the instance's model, and marks its completed and current steps. A screen reader gets a list of steps. */
export function Graph({ instance, history }: { instance: InstanceDetail; history: Entry[] }) {
  const { width, height, boxes, frames, labels, lines, jumps } = layOut(instance.steps);
  const arrow = useId();
  const scroller = useRef<HTMLDivElement>(null);
  useEffect(() => {
    const view = scroller.current;
    const focus = view?.querySelector<HTMLElement>('[aria-current]') ?? view?.querySelector('li');
    if (view && focus) view.scrollLeft = focus.offsetLeft + (focus.offsetWidth - view.clientWidth) / 2;
  }, []);

  const passed = new Set([':start', ...history.flatMap(({ type, step }) => (type === 'step' && step) || [])]);
  if (instance.state === 'COMPLETED') passed.add('end');

  return (
    <div className="flow-graph" ref={scroller} role="group" aria-label="Graph of the steps" tabIndex={0}>
      <div style={{ width, height }}>
        <svg width={width} height={height} aria-hidden>
          <marker id={arrow} viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto">
            <polygon points="0,0 8,4 0,8" />
          </marker>
          {frames.map((frame, index) => (
            <rect key={index} {...frame} rx={10} />
          ))}
          <path d={lines.join('')} />
          {jumps.map((jump) => (
            <path key={jump} className="flow-jump" d={jump} markerEnd={`url(#${arrow})`} />
          ))}
        </svg>
        {labels.map((label, index) => (
          <div key={index} className="flow-label" style={positionStyle(label)} title={label.text}>
            <span className="truncate small">{label.text.replace(/\bpayload\.(metadata\.)?/g, '')}</span>
          </div>
        ))}
        <ol>
          {boxes.map((box) => {
            const now = instance.current.find(({ step }) => step === box.id);
            const progress = now?.status ?? (passed.has(box.id) ? 'passed' : 'unvisited');
            return <StepBox key={box.id} box={box} progress={progress} assignee={now?.assignee} />;
          })}
        </ol>
      </div>
    </div>
  );
}
