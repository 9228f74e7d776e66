import type { InstanceSummary } from '../../../../shared/protocol/workflows.js';
import { Badge, href, formatName } from '../ui/index.js';
import { namesIn } from './paths.js';

const stateBadges = {
  RUNNING: ['info', 'Running'],
  SUSPENDED: ['warn', 'Suspended'],
  COMPLETED: ['good', 'Completed'],
  ABORTED: ['neutral', 'Aborted'],
} as const;

export function StateBadge({ instance: { state, current } }: { instance: InstanceSummary }) {
  if (state === 'RUNNING' && current.some(({ status }) => status === 'failed')) return <Badge tone="bad">Failed</Badge>;
  const [tone, text] = stateBadges[state];
  return <Badge tone={tone}>{text}</Badge>;
}

export function PayloadLinks({ payloads, max }: Pick<InstanceSummary, 'payloads'> & { max: number }) {
  return (
    <span className="flow-payload">
      {payloads.slice(0, max).map(({ id, path }) => {
        const names = namesIn(path);
        return (
          <a key={id} href={href(['assets', ...names])}>
            {formatName(names.join('/')) || 'All assets'}
          </a>
        );
      })}
      {payloads.length > max && <span className="muted">and {payloads.length - max} more</span>}
    </span>
  );
}

/** For lists that are read a page at a time, with the page's start in the address. */
export function Pager({ page, query, next }: { page: string; query: URLSearchParams; next?: string }) {
  const { after, ...rest } = Object.fromEntries(query);
  if (!after && !next) return null;
  return (
    <nav className="row" aria-label="Pages">
      {after && (
        <a className="button" href={href([page], rest)}>
          First page
        </a>
      )}
      {next && (
        <a className="button" href={href([page], { ...rest, after: next })}>
          Next page
        </a>
      )}
    </nav>
  );
}
