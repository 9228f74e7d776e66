import { useState } from 'react';
import type { Entity } from '../../../../shared/protocol/library.js';
import { Card, ErrorNotice, Field, Table, Time, useAction, useLoad, useSession } from '../ui/index.js';
import { apiPath, textOf } from './api.js';
import { FormDialog } from './form-dialog.js';

const maxShown = 1000;

export function VersionsCard({ names, revision, reload }: { names: string[]; revision: unknown; reload: () => void }) {
  const { client } = useSession();
  const [adding, setAdding] = useState(false);
  const path = apiPath([...names, 'versions']);
  const versions = useLoad(
    async (signal) => {
      const pageAt = (offset: number) =>
        client.json<Entity>('GET', path, { query: { offset, limit: maxShown }, signal });
      const first = await pageAt(0);
      const surplus = (first.properties['srn:paging']?.total ?? 0) - maxShown;
      return (surplus > 0 ? await pageAt(surplus) : first).entities?.toReversed() ?? [];
    },
    [path, revision],
    { keep: true },
  );

  const restore = useAction(async (version: string) => {
    await client.request('POST', `${path}/${version}/restore`);
    versions.reload();
    reload();
  });

  async function add(field: (name: string) => string): Promise<void> {
    await client.request('POST', path, { json: { label: field('label'), comment: field('comment') } });
    versions.reload();
  }

  const addButton = (
    <button type="button" className="button small" onClick={() => setAdding(true)}>
      Keep a version
    </button>
  );
  return (
    <Card title="Versions" flush actions={addButton}>
      <ErrorNotice error={restore.error ?? versions.error} />
      {versions.data?.length === 0 && (
        <p className="muted asset-note">None yet. Dropping a file of the same name keeps the old one here.</p>
      )}
      {versions.data?.length ? (
        <Table label="Versions">
          <tbody>
            {versions.data.map(({ properties: { name, label, comment, createdAt = '', createdBy } }) => (
              <tr key={name}>
                <td className="fill">
                  <strong className="truncate">{[`Version ${name}`, textOf(label)].filter(Boolean).join(': ')}</strong>
                  <span className="muted small">
                    <Time value={createdAt} /> · {[createdBy, textOf(comment)].filter(Boolean).join(' · ')}
                  </span>
                </td>
                <td className="number">
                  <button
                    type="button"
                    className="button small"
                    aria-label={`Restore version ${name}`}
                    disabled={restore.busy}
                    onClick={() => restore.run(name)}
                  >
                    Restore
                  </button>
                </td>
              </tr>
            ))}
          </tbody>
        </Table>
      ) : null}
      {adding && (
        <FormDialog title="Keep a version" submitLabel="Keep" act={add} onClose={() => setAdding(false)}>
          <Field label="Label">
            <input name="label" maxLength={255} />
          </Field>
          <Field label="Comment">
            <textarea name="comment" rows={2} />
          </Field>
        </FormDialog>
      )}
    </Card>
  );
}
