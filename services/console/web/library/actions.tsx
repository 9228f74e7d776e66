import { FolderInput, Trash2, Workflow } from 'lucide-react';
import { useState } from 'react';
import { Field, formatName, href, IconButton, navigate, useSession } from '../ui/index.js';
import { apiPath, damPath, pageOf } from './api.js';
import { FormDialog } from './form-dialog.js';

/** The buttons that start a workflow on, move and delete a folder or an asset. */
export function NodeActions({ names, deleteWarning }: { names: string[]; deleteWarning: string }) {
  const { client } = useSession();
  const [open, setOpen] = useState<'move' | 'delete'>();
  const onClose = () => setOpen(undefined);

  async function move(field: (name: string) => string): Promise<void> {
    const to = field('path').split('/').filter(Boolean);
    await client.request('MOVE', apiPath(names), { headers: { 'x-destination': apiPath(to), 'x-overwrite': 'F' } });
    navigate(pageOf(to), { replace: true });
  }

  async function remove(): Promise<void> {
    await client.request('DELETE', apiPath(names));
    navigate(pageOf(names.slice(0, -1)), { replace: true });
  }

  return (
    <>
      <IconButton
        icon={Workflow}
        label="Start a workflow"
        onClick={() => navigate(href(['workflows'], { start: damPath(names) }))}
      />
      <IconButton icon={FolderInput} label="Move or rename" onClick={() => setOpen('move')} />
      <IconButton icon={Trash2} label="Delete" onClick={() => setOpen('delete')} />
      {open === 'move' && (
        <FormDialog title="Move or rename" submitLabel="Move" act={move} onClose={onClose}>
          <Field label="New path">
            <input name="path" required defaultValue={`/${names.join('/')}`} />
          </Field>
        </FormDialog>
      )}
      {open === 'delete' && (
        <FormDialog
          title={`Delete ${formatName(names.at(-1) ?? '')}?`}
          submitLabel="Delete for good"
          danger
          act={remove}
          onClose={onClose}
        >
          <p>{deleteWarning} This cannot be undone.</p>
        </FormDialog>
      )}
    </>
  );
}
