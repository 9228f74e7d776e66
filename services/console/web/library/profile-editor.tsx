import { Plus, Trash2 } from 'lucide-react';
import { useState } from 'react';
import { quoteLongNumbers } from '../../../../shared/text/long-numbers.js';
import { cleanJson } from '../../../../shared/text/pasted.js';
import {
  Card,
  ErrorNotice,
  Field,
  href,
  IconButton,
  navigate,
  Notice,
  PageHeader,
  useAction,
  useSession,
} from '../ui/index.js';
import { type Profile, profilePath, textOf } from './api.js';
import { FormDialog } from './form-dialog.js';

/** The fields of a rendition that have an input of their own. */
const ownFields = ['name', 'fmt', 'worker', 'width', 'height', 'includeMimeTypes', 'excludeMimeTypes'] as const;

/** A rendition as it is typed. `rest` is the JSON of all its other fields. */
type Draft = Record<(typeof ownFields)[number] | 'rest', string> & { key: number };

function draftOf(rendition: Record<string, unknown>, key: number): Draft {
  const own = ownFields.map((field) => [field, textOf(rendition[field])]);
  const rest = Object.entries(rendition).filter(([field]) => !ownFields.some((it) => it === field));
  return {
    ...Object.fromEntries(own),
    rest: rest.length ? JSON.stringify(Object.fromEntries(rest)) : '',
    key,
  } as Draft;
}

function restOf({ name, rest }: Draft): object {
  try {
    const value: unknown = JSON.parse(quoteLongNumbers(cleanJson(rest)).trim() || '{}');
    if (typeof value === 'object' && value && !Array.isArray(value)) return value;
  } catch {
    // The message below says what is expected.
  }
  throw new Error(`The other instructions of ${name} must be a JSON object, such as {"quality": 85}.`);
}

function renditionOf(draft: Draft): object {
  const typed = ownFields.filter((field) => draft[field].trim());
  const valueOf = (field: (typeof ownFields)[number], text = draft[field].trim()) =>
    (field === 'width' || field === 'height') && /^\d+$/.test(text) ? Number(text) : text;
  return { ...restOf(draft), ...Object.fromEntries(typed.map((field) => [field, valueOf(field)])) };
}

const inputs: [field: Exclude<keyof Draft, 'key'>, label: string, placeholder: string][] = [
  ['name', 'Rendition name', 'large.jpeg'],
  ['fmt', 'Format', 'From the name'],
  ['width', 'Width', ''],
  ['height', 'Height', ''],
  ['includeMimeTypes', 'Include types', 'image/.*'],
  ['excludeMimeTypes', 'Exclude types', ''],
  ['worker', 'Custom worker', 'A name or a URL'],
  ['rest', 'Other instructions', '{"quality": 85}'],
];

export function ProfileEditor({ profile }: { profile?: Profile }) {
  const { client } = useSession();
  const [name, setName] = useState(profile?.name ?? '');
  const [title, setTitle] = useState(profile?.title ?? '');
  const [drafts, setDrafts] = useState(() => (profile?.renditions ?? [{}]).map(draftOf));
  const [deleting, setDeleting] = useState(false);
  const [saved, setSaved] = useState<{ warnings: string[] }>();
  const exists = !!profile || !!saved;
  const list = href(['profiles']);

  const save = useAction(async () => {
    const json = { title: title || undefined, renditions: drafts.map(renditionOf) };
    const headers = exists ? undefined : { 'if-none-match': '*' };
    const { warnings } = await client.json<{ warnings?: string[] }>('PUT', profilePath(name.trim()), { json, headers });
    // The form stays open, so that what a warning names can be put right.
    if (warnings) setSaved({ warnings });
    else navigate(list);
  });

  async function remove(): Promise<void> {
    await client.request('DELETE', profilePath(name));
    navigate(list);
  }

  const change = (changed: Draft) => setDrafts(drafts.map((draft) => (draft.key === changed.key ? changed : draft)));
  const add = () => setDrafts([...drafts, draftOf({}, Math.max(0, ...drafts.map(({ key }) => key)) + 1)]);

  return (
    <>
      <PageHeader
        title={profile?.name ?? 'New profile'}
        back={{ href: list, label: 'Profiles' }}
        actions={profile && <IconButton icon={Trash2} label="Delete profile" onClick={() => setDeleting(true)} />}
      />
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          save.run();
        }}
      >
        <Card>
          <div className="profile-fields">
            <Field label="Name">
              <input
                required
                maxLength={100}
                readOnly={exists}
                value={name}
                onChange={({ target }) => setName(target.value)}
              />
            </Field>
            <Field label="Title">
              <input maxLength={255} value={title} onChange={({ target }) => setTitle(target.value)} />
            </Field>
          </div>
        </Card>
        {drafts.map((draft, index) => (
          <Card
            key={draft.key}
            title={draft.name || `Rendition ${index + 1}`}
            actions={
              <IconButton
                icon={Trash2}
                label={`Remove rendition ${index + 1}`}
                onClick={() => setDrafts(drafts.filter((it) => it !== draft))}
              />
            }
          >
            <div className="profile-fields">
              {inputs.map(([field, label, placeholder]) => (
                <Field key={field} label={label}>
                  <input
                    required={field === 'name'}
                    placeholder={placeholder}
                    value={draft[field]}
                    onChange={({ target }) => change({ ...draft, [field]: target.value })}
                  />
                </Field>
              ))}
            </div>
          </Card>
        ))}
        {saved && !save.error && (
          <Notice tone="warn">
            The profile is saved, with warnings.
            {saved.warnings.map((warning) => (
              <div key={warning}>{warning}</div>
            ))}
          </Notice>
        )}
        <ErrorNotice error={save.error} />
        <div className="row">
          <button className="button primary" disabled={save.busy}>
            Save profile
          </button>
          <button type="button" className="button" onClick={add}>
            <Plus aria-hidden /> Add rendition
          </button>
        </div>
      </form>
      {deleting && (
        <FormDialog
          title={`Delete ${name}?`}
          submitLabel="Delete"
          danger
          act={remove}
          onClose={() => setDeleting(false)}
        >
          <p>The renditions that it has made stay.</p>
        </FormDialog>
      )}
    </>
  );
}
