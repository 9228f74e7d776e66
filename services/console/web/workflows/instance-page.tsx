import { useRef, useState } from 'react';
import type { Entry, History, InstanceDetail } from '../../../../shared/protocol/workflows.js';
import {
  Card,
  CodeBlock,
  Dialog,
  ErrorNotice,
  Facts,
  formatLog,
  href,
  Loading,
  navigate,
  Notice,
  PageHeader,
  Time,
  useAction,
  useLoad,
  useSession,
} from '../ui/index.js';
import { Graph } from './graph.js';
import { PayloadLinks, StateBadge } from './parts.js';
import { instanceHref, lastName, paths } from './paths.js';

const hasEnded = ({ state }: InstanceDetail): boolean => state === 'COMPLETED' || state === 'ABORTED';

const warnings = {
  Terminate: 'Its open items leave the inboxes, and its remaining steps never run. What it has changed stays.',
  Restart: 'A new instance starts on the same payload, with the model as it is now. This one ends, if it has not.',
};

function Controls({ instance, onChange }: { instance: InstanceDetail; onChange: () => void }) {
  const { client } = useSession();
  const [confirming, setConfirming] = useState<keyof typeof warnings>();
  const send = useAction(async (json: { state: string } | { action: string }) => {
    setConfirming(undefined);
    const { id } = await client.json<InstanceDetail>('POST', instance.id, { json });
    if (id === instance.id) onChange();
    else navigate(instanceHref(id));
  });
  const button = (text: string, onClick: () => void, variant = '') => (
    <button type="button" className={`button ${variant}`} disabled={send.busy} onClick={onClick}>
      {text}
    </button>
  );
  const confirm = () => send.run(confirming === 'Restart' ? { action: 'RESTART' } : { state: 'ABORTED' });

  return (
    <>
      <ErrorNotice error={send.error} />
      {instance.state === 'RUNNING' && button('Suspend', () => send.run({ state: 'SUSPENDED' }))}
      {instance.state === 'SUSPENDED' && button('Resume', () => send.run({ state: 'RUNNING' }), 'primary')}
      {button('Restart', () => setConfirming('Restart'))}
      {!hasEnded(instance) && button('Terminate', () => setConfirming('Terminate'), 'danger')}
      {confirming && (
        <Dialog title={`${confirming} this workflow?`} onClose={() => setConfirming(undefined)}>
          <p>{warnings[confirming]}</p>
          <div className="row">
            {button(confirming, confirm, 'primary')}
            {button('Cancel', () => setConfirming(undefined))}
          </div>
        </Dialog>
      )}
    </>
  );
}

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

function HistoryList({ history }: Pick<History, 'history'>) {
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

function useInstance(id: string) {
  const { client } = useSession();
  // A history only grows, so each poll asks only for the new entries.
  const known = useRef<History['history']>([]);
  async function load(signal: AbortSignal) {
    const path = `${paths.instances}/${encodeURIComponent(id)}`;
    const instance = await client.json<InstanceDetail>('GET', path, { signal });
    let history = known.current;
    for (let more = true; more;) {
      const page = await client.json<History>('GET', `${path}/history`, { query: { after: history.length }, signal });
      history = history.concat(page.history);
      more = page.next !== undefined;
    }
    return { instance, history: (known.current = history) };
  }
  return useLoad(load, [id], { intervalMs: (data) => (data && !hasEnded(data.instance) ? 1500 : undefined) });
}

export function InstancePage({ id }: { id: string }) {
  const { data, error, reload } = useInstance(id);
  const back = { href: href(['workflows']), label: 'Workflows' };
  if (!data) {
    return (
      <>
        <PageHeader title="Workflow" back={back} />
        {error ? <ErrorNotice error={error} onRetry={reload} /> : <Loading />}
      </>
    );
  }
  const { instance, history } = data;
  return (
    <>
      <PageHeader
        title={instance.title}
        back={back}
        badge={<StateBadge instance={instance} />}
        actions={<Controls instance={instance} onChange={reload} />}
      />
      <ErrorNotice error={error} onRetry={reload} />
      {instance.workItems.map((item) => (
        <Notice key={item.id} tone={item.error ? 'warn' : 'info'}>
          <span className="flow-text">
            {item.title} waits in the <a href={href(['inbox'])}>inbox</a> of {item.assignee}. {item.error}
          </span>
        </Notice>
      ))}
      <Card>
        <Facts
          facts={{
            Payload: <PayloadLinks payloads={instance.payloads} max={10} />,
            Model: `${lastName(instance.model)}, version ${instance.modelVersion}`,
            Initiator: instance.initiator,
            Launcher: instance.launcher,
            Restarts: instance.restartOf && <a href={instanceHref(instance.restartOf)}>An earlier instance</a>,
            Started: <Time value={instance.startTime} />,
            Ended: instance.endTime && <Time value={instance.endTime} />,
          }}
        />
      </Card>
      <div className="flow-panes">
        <Card title="Steps">
          <Graph instance={instance} history={history} />
        </Card>
        <Card title="History">
          <HistoryList history={history} />
        </Card>
      </div>
      {Object.keys(instance.metadata).length > 0 && (
        <Card title="Metadata">
          <CodeBlock label="metadata" text={JSON.stringify(instance.metadata, null, 2)} wrap />
        </Card>
      )}
    </>
  );
}
