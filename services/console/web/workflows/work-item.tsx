import { useState } from 'react';
import type { Participants, WorkItem } from '../../../../shared/protocol/workflows.js';
import { FormDialog } from '../library/form-dialog.js';
import { Picture } from '../library/picture.js';
import { Badge, Card, ErrorNotice, Facts, Field, messageOf, Notice, Time } from '../ui/index.js';
import { useAction, useLoad, useSession } from '../ui/index.js';
import { PayloadLinks } from './parts.js';
import { instanceHref, namesIn, paths } from './paths.js';

function ParticipantField() {
  const { client } = useSession();
  const { data, error } = useLoad((signal) => client.json<Participants>('GET', paths.participants, { signal }), []);
  const options = (names: string[] = []) =>
    names.map((name) => (
      <option key={name} value={name}>
        {name}
      </option>
    ));
  return (
    <Field label="Client or group" error={error && messageOf(error)}>
      <select name="delegatee" required>
        <option value="">Choose…</option>
        <optgroup label="Clients">{options(data?.clients)}</optgroup>
        <optgroup label="Groups">{options(data?.groups)}</optgroup>
      </select>
    </Field>
  );
}

/** An item of the reader's inbox, with a button for each route. */
export function WorkItemCard({ item, onDone }: { item: WorkItem; onDone: () => void }) {
  const { client } = useSession();
  const [comment, setComment] = useState('');
  const [delegating, setDelegating] = useState(false);
  async function send(choice: { route: string } | { delegatee: string }): Promise<void> {
    await client.json('POST', paths.inbox, { json: { item: item.id, comment: comment || undefined, ...choice } });
    setComment('');
    onDone();
  }
  const act = useAction(send);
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
            Payload: <PayloadLinks payloads={item.payloads} max={5} />,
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
        <FormDialog
          title="Delegate"
          submitLabel="Hand over"
          act={(field) => send({ delegatee: field('delegatee') })}
          onClose={() => setDelegating(false)}
        >
          <ParticipantField />
        </FormDialog>
      )}
    </Card>
  );
}
