import type { Entry, History } from '../../../../shared/protocol/workflows.js';
import { Time, formatLog } from '../ui/index.js';

function sentenceOf({ type, title, by, route, assignee = '' }: Entry): string {
  const words: Record<Entry['type'], string> = {
    started: 'Started',
    step: route ?? 'passed',
    assigned: `assigned to ${assignee}`,
    delegated: `delegated to ${assignee}`,
    'timed-out': 'timed out',
    failed: 'failed',
    retried: 'retried',
    skipped: 'skipped',
    continued: 'continued',
    suspended: 'Suspended',
    resumed: 'Resumed',
    completed: 'Completed',
    aborted: 'Terminated',
  };
  return (title ? `${title}: ` : '') + words[type] + (by ? `, by ${by}` : '');
}

export function HistoryList({ history }: Pick<History, 'history'>) {
  return (
    <ol className="flow-history" aria-label="History">
      {history.map((entry) => (
        <li key={entry.position} data-type={entry.type}>
          <span className="muted small">
            <Time value={entry.date} />
          </span>
          <div className="flow-text">
            <div>{sentenceOf(entry)}</div>
            {entry.comment && <q>{entry.comment}</q>}
            {entry.message && <div className="muted small">{formatLog(entry.message)}</div>}
          </div>
        </li>
      ))}
    </ol>
  );
}
