import { useState } from 'react';
import type { RenditionRequest } from '../../../../shared/client/index.js';
import { Card, Field, Segmented, useLoad, useSession } from '../ui/index.js';
import { type Draft, exampleRenditions, writeDraft } from './draft.js';
import { RenditionForm } from './rendition-form.js';

const modes = { form: 'Form', json: 'JSON' };
const several = '\n';

function WorkerChoice({
  renditions,
  onChange,
}: {
  renditions: RenditionRequest[];
  onChange: (renditions: RenditionRequest[]) => void;
}) {
  const { client, status } = useSession();
  const { workers } = useLoad((signal) => client.status({ signal }), []).data ?? status;
  const inUse = new Set(renditions.map(({ worker }) => (typeof worker === 'string' ? worker : '')));
  const [only = ''] = inUse;
  const names = new Set([...workers.map(({ name }) => name), ...inUse].filter(Boolean));
  return (
    <Field label="Worker">
      <select
        value={inUse.size > 1 ? several : only}
        onChange={({ target }) => onChange(renditions.map((it) => ({ ...it, worker: target.value || undefined })))}
      >
        <option value="">Chosen by format</option>
        {inUse.size > 1 && (
          <option value={several} disabled>
            Several, as set in the JSON
          </option>
        )}
        {[...names].map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </Field>
  );
}

export function Editor({ text, draft, onChange }: { text: string; draft: Draft; onChange: (text: string) => void }) {
  const { renditions, problems } = draft;
  const [mode, setMode] = useState<keyof typeof modes>(renditions ? 'form' : 'json');
  const inForm = mode === 'form' && renditions;
  const write = (changed: RenditionRequest[]) => onChange(writeDraft(changed));
  const listed = problems
    .filter(({ index }) => !inForm || index === undefined)
    .slice(0, 5)
    .map(({ index, message }, key) => (
      <p key={key} role="alert">
        {index === undefined ? message : `Rendition ${index + 1}, ${message}`}
      </p>
    ));

  return (
    <Card
      title="Renditions"
      actions={<Segmented label="Edit as" options={modes} value={inForm ? 'form' : 'json'} onChange={setMode} />}
    >
      {inForm ? (
        <>
          <RenditionForm renditions={renditions} problems={problems} onChange={write} />
          {listed.length > 0 && <div className="field-error">{listed}</div>}
        </>
      ) : (
        <Field
          label="Renditions as JSON"
          error={listed.length > 0 && listed}
          hint="Any instruction works here. Targets are added for you."
        >
          <textarea
            className="mono"
            rows={10}
            spellCheck={false}
            autoCapitalize="none"
            value={text}
            onChange={({ target }) => {
              setMode('json');
              onChange(target.value);
            }}
          />
        </Field>
      )}
      {renditions ? (
        <WorkerChoice renditions={renditions} onChange={write} />
      ) : (
        <button type="button" className="button" onClick={() => write(exampleRenditions)}>
          Start again from the example
        </button>
      )}
    </Card>
  );
}
