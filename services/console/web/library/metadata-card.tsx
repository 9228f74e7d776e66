import { Pencil, Plus } from 'lucide-react';
import { useState } from 'react';
import { Card, Field, IconButton, Table, useSession } from '../ui/index.js';
import { apiPath, textOf } from './api.js';
import { FormDialog } from './form-dialog.js';

/** Parses edited text, keeping the previous value's type where possible. A list has one item a line. */
function valueOf(text: string, before: unknown): unknown {
  if (!text.trim()) return null;
  if (Array.isArray(before)) return text.split(/\r?\n/).filter((line) => line.trim());
  if (typeof before === 'boolean' && /^(true|false)$/.test(text)) return text === 'true';
  return typeof before === 'number' && Number.isFinite(Number(text)) ? Number(text) : text;
}

const shortened = (text: string): string => (text.length > 240 ? `${text.slice(0, 240)}…` : text);

const isEditable = (value: unknown): boolean => [value].flat().every((item) => typeof item !== 'object');

/** Descriptive properties sort first, and technical ones last. */
const rank = (name: string): number =>
  name.startsWith('dc:') ? 0 : /^(tiff|exif|exifEX|aux|dam|xmpMM|crs):/.test(name) ? 2 : 1;

interface MetadataCardProps {
  names: string[];
  metadata: Record<string, unknown>;
  reload: () => void;
}

export function MetadataCard({ names, metadata, reload }: MetadataCardProps) {
  const { client } = useSession();
  const [editing, setEditing] = useState<{ name?: string; value?: unknown }>();
  const rows = Object.entries(metadata).sort(([a], [b]) => rank(a) - rank(b) || a.localeCompare(b));

  async function save(field: (name: string) => string): Promise<void> {
    const changed = { [field('name').trim()]: valueOf(field('value'), editing?.value) };
    await client.request('PUT', apiPath(names), { json: { metadata: changed } });
    reload();
  }

  const add = (
    <button type="button" className="button small" onClick={() => setEditing({})}>
      <Plus aria-hidden /> Add property
    </button>
  );
  const isList = Array.isArray(editing?.value);
  return (
    <Card title="Metadata" flush actions={add}>
      <Table label="Metadata">
        <tbody className="asset-metadata">
          {rows.map(([name, value]) => (
            <tr key={name}>
              <th scope="row">{name}</th>
              <td>{shortened(textOf(value))}</td>
              <td className="number">
                {isEditable(value) && (
                  <IconButton icon={Pencil} label={`Edit ${name}`} onClick={() => setEditing({ name, value })} />
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </Table>
      {editing && (
        <FormDialog
          title={editing.name ? 'Edit property' : 'Add property'}
          submitLabel="Save"
          act={save}
          onClose={() => setEditing(undefined)}
        >
          <Field label="Name">
            <input name="name" required placeholder="dc:title" defaultValue={editing.name} readOnly={!!editing.name} />
          </Field>
          <Field label="Value" hint={`${isList ? 'One item a line. ' : ''}Leave it empty to remove the property.`}>
            <textarea name="value" rows={3} defaultValue={[editing.value].flat().map(textOf).join('\n')} />
          </Field>
        </FormDialog>
      )}
    </Card>
  );
}
