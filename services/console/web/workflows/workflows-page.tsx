import { Play, Workflow } from 'lucide-react';
import type { Instances, InstanceSummary } from '../../../../shared/protocol/workflows.js';
import { Card, Empty, ErrorNotice, Loading, PageHeader, type PageProps, Segmented, Table, Time } from '../ui/index.js';
import { href, navigate, useLoad, useSession } from '../ui/index.js';
import { InstancePage } from './instance-page.js';
import { Pager, PayloadLinks, StateBadge } from './parts.js';
import { instanceHref, paths } from './paths.js';
import { StartDialog } from './start-dialog.js';
import './workflows.css';

const filters: Record<string, string> = {
  '': 'All',
  RUNNING: 'Running',
  SUSPENDED: 'Suspended',
  COMPLETED: 'Completed',
  ABORTED: 'Aborted',
};

function InstanceTable({ instances }: { instances: InstanceSummary[] }) {
  return (
    <Table label="Workflow instances">
      <thead>
        <tr>
          <th>Workflow</th>
          <th>Payload</th>
          <th>State</th>
          <th className="wide-only">Step</th>
          <th className="wide-only">Started</th>
        </tr>
      </thead>
      <tbody>
        {instances.map((instance) => (
          <tr key={instance.id}>
            <td className="flow-cell">
              <a className="truncate" href={instanceHref(instance.id)} title={instance.title}>
                {instance.title}
              </a>
            </td>
            <td className="flow-cell">
              <PayloadLinks payloads={instance.payloads} max={1} />
            </td>
            <td>
              <StateBadge instance={instance} />
            </td>
            <td className="wide-only flow-cell">
              <span className="truncate">{instance.current.map(({ title }) => title).join(', ')}</span>
            </td>
            <td className="wide-only">
              <Time value={instance.startTime} />
            </td>
          </tr>
        ))}
      </tbody>
    </Table>
  );
}

/** With `start=PATH` in its address, it offers to start a workflow on that path. */
function InstanceList({ query }: { query: URLSearchParams }) {
  const { client } = useSession();
  const { state, after, start } = Object.fromEntries(query);
  const { data, error, reload } = useLoad(
    (signal) => client.json<Instances>('GET', paths.instances, { query: { state, after, limit: 50 }, signal }),
    [state, after],
    { intervalMs: 3000, keep: true },
  );
  const show = (wanted: Record<string, string | undefined>) => navigate(href(['workflows'], wanted), { replace: true });
  const startButton = (
    <button type="button" className="button primary" onClick={() => show({ state, start: 'new' })}>
      <Play aria-hidden /> Start a workflow
    </button>
  );

  return (
    <>
      <PageHeader title="Workflows" actions={startButton}>
        What has been started by hand and by launchers, newest first.
      </PageHeader>
      <div className="row flow-filters">
        <Segmented
          label="State"
          options={filters}
          value={state ?? ''}
          onChange={(to) => show({ state: to || undefined })}
        />
      </div>
      <ErrorNotice error={error} onRetry={reload} />
      {!data && !error && <Loading />}
      {data && (
        <Card flush>
          {data.instances.length ? (
            <InstanceTable instances={data.instances} />
          ) : (
            <Empty icon={Workflow} title="No workflows here" />
          )}
        </Card>
      )}
      <Pager page="workflows" query={query} next={data?.next} />
      {start !== undefined && (
        <StartDialog payload={start.startsWith('/') ? start : ''} onClose={() => show({ state })} />
      )}
    </>
  );
}

export default function WorkflowsPage({ path: [id], query }: PageProps) {
  return id ? <InstancePage key={id} id={id} /> : <InstanceList query={query} />;
}
