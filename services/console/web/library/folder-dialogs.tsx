import type { Entity, Progress } from '../../../../shared/protocol/library.js';
import { ErrorNotice, Field, formatCount, Notice, useLoad, useSession } from '../ui/index.js';
import { apiPath, loadProfiles, textOf } from './api.js';
import { FormDialog } from './form-dialog.js';

interface FolderDialogProps {
  names: string[];
  /** The folder to change. Without it, a new one is made inside `names`. */
  folder?: Entity;
  onClose: () => void;
}

export function FolderDialog({ names, folder, onClose }: FolderDialogProps) {
  const { client } = useSession();
  const { data: profiles, error, reload } = useLoad((signal) => loadProfiles(client, signal), []);

  function save(field: (name: string) => string): Promise<unknown> {
    const json = { title: field('title') || null, ...(profiles && { processingProfile: field('profile') || null }) };
    return folder
      ? client.request('PUT', apiPath(names), { json })
      : client.request('POST', `${apiPath(names)}/*`, { json: { ...json, name: field('name').trim() } });
  }

  return (
    <FormDialog
      title={folder ? 'Folder settings' : 'New folder'}
      submitLabel={folder ? 'Save' : 'Create'}
      act={save}
      onClose={onClose}
    >
      {!folder && (
        <Field label="Name">
          <input name="name" required maxLength={255} />
        </Field>
      )}
      <Field label="Title">
        <input name="title" defaultValue={textOf(folder?.properties.title)} />
      </Field>
      <ErrorNotice error={error} onRetry={reload} />
      {profiles && (
        <Field
          label="Processing profile"
          hint="It applies to uploads at any depth. Reprocess the folder for what is already in it."
        >
          <select name="profile" defaultValue={folder?.properties.processingProfile}>
            <option value="">None</option>
            {profiles.map(({ name, path }) => (
              <option key={name} value={path}>
                {name}
              </option>
            ))}
          </select>
        </Field>
      )}
    </FormDialog>
  );
}

export function ReprocessProgress({ id }: { id: string }) {
  const { client } = useSession();
  const { data } = useLoad(
    (signal) => client.json<Progress>('GET', `/api/library/reprocess/${encodeURIComponent(id)}`, { signal }),
    [id],
    { intervalMs: (last) => (last?.state === 'running' ? 700 : undefined) },
  );
  if (!data) return null;
  const { state, done, total, failed } = data;
  const summary = `Reprocessed ${done.toLocaleString('en')} of ${formatCount(total, 'asset')}${failed ? `; ${failed} failed` : ''}.`;
  return (
    <Notice tone={failed ? 'warn' : state === 'done' ? 'good' : 'info'}>
      {summary} {state === 'running' && <progress aria-label="Reprocessing" value={done} max={total} />}
    </Notice>
  );
}
