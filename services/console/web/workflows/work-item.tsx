import { useState } from 'react';
import type { Participants, WorkItem } from '../../../../shared/protocol/workflows.js';
import { Picture } from '../library/picture.js';
import { Badge, Card, Dialog, ErrorNotice, Facts, Field, Loading, Notice, Time } from '../ui/index.js';
import { useAction, useLoad, useSession } from '../ui/index.js';
import { PayloadLinks } from './parts.js';
import { instanceHref, namesIn, paths } from './paths.js';

interface DelegateProps {
  onChoose: (delegatee: string) => void;
  onClose: () => void;
}

function DelegateDialog({ onChoose, onClose }: DelegateProps) {
  const { client } = useSession();
  const { data, error, reload } = useLoad(
    (signal) => client.json<Participants>('GET', paths.participants, { signal }),
    [],
  );
  const [chosen, setChosen] = useState('');
  const options = (names: string[]) =>
    names.map((name) => (
      <option key={name} value={name}>
        {name}
      </option>
    ));
  return (
    <Dialog title="Delegate" onClose={onClose}>
      <ErrorNotice error={error} onRetry={reload} />
      {!data && !error && <Loading />}
      {data && (
        <form
          className="stack"
          onSubmit={(event) => {
            event.preventDefault();
            onChoose(chosen);
          }}
        >
          <Field label="Client or group">
            <select required value={chosen} onChange={({ target }) => setChosen(target.value)}>
              <option value="">Choose…</option>
              <optgroup label="Clients">{options(data.clients)}</optgroup>
              <optgroup label="Groups">{options(data.groups)}</optgroup>
            </select>
          </Field>
          <div className="row">
            <button className="button primary">Hand over</button>
          </div>
        </form>
      )}
    </Dialog>
  );
}

/** An item of the reader's inbox, with a button for each route. */
export function WorkItemCard({ item, onDone }: { item: WorkItem; onDone: () => void }) {
  const { client } = useSession();
  const [comment, setComment] = useState('');
  const [delegating, setDelegating] = useState(false);
  const act = useAction(async (choice: { route: string } | { delegatee: string }) => {
    setDelegating(false);
    await client.json('POST', paths.inbox, { json: { item: item.id, comment: comment || undefined, ...choice } });
    setComment('');
    onDone();
  });
  const badge =
    item.type === 'failure' ? <Badge tone="bad">Failed</Badge> : item.overdue && <Badge tone="warn">Overdue</Badge>;

  return (
    <Card title={item.title} actions={badge || undefined}>
      {item.description && <p className="flow-text">{item.description}</p>}
      {item.error && (
        <Notice tone="warn">
          <span className="flow-text">{item.error}</span>
        </Notice>
      )}
      <div className="flow-item">
        <Facts
          facts={{
            Payload: <PayloadLinks payloads={item.payloads} most={5} />,
            Workflow: <a href={instanceHref(item.instance)}>{item.workflowTitle}</a>,
            'Assigned to': item.assignee,
            Since: <Time value={item.startTime} />,
            Due: item.dueTime && <Time value={item.dueTime} />,
          }}
        />
        <Picture names={namesIn(item.payload)} rendition="cq5dam.thumbnail.319.319.png" revision={item.id} alt="">
          {null}
        </Picture>
      </div>
      <Field label="Comment">
        <input maxLength={4000} value={comment} onChange={({ target }) => setComment(target.value)} />
      </Field>
      <ErrorNotice error={act.error} />
      <div className="row">
        {item.routes.map(({ id, label }, index) => (
          <button
            key={id}
            type="button"
            className={index ? 'button' : 'button primary'}
            disabled={act.busy}
            onClick={() => act.run({ route: id })}
          >
            {label}
          </button>
        ))}
        <button type="button" className="button quiet" disabled={act.busy} onClick={() => setDelegating(true)}>
          Delegate…
        </button>
      </div>
      {delegating && (
        <DelegateDialog onChoose={(delegatee) => act.run({ delegatee })} onClose={() => setDelegating(false)} />
      )}
    </Card>
  );
}
