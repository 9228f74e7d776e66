import { useState } from 'react';
import type { InstanceDetail, Models } from '../../../../shared/protocol/workflows.js';
import { Dialog, ErrorNotice, Field, Loading, navigate, useAction, useLoad, useSession } from '../ui/index.js';
import { instanceHref, paths } from './paths.js';

const root = '/content/dam';

const pathsIn = (text: string): string[] =>
  text
    .split('\n')
    .filter((line) => line.trim())
    .map((line) => (line.startsWith(root) ? line : `${root}/${line.replace(/^\//, '')}`));

export function StartDialog({ payload: given, onClose }: { payload: string; onClose: () => void }) {
  const { client } = useSession();
  const { data, error, reload } = useLoad((signal) => client.json<Models>('GET', paths.models, { signal }), []);
  const [chosen, setChosen] = useState<string>();
  const [payload, setPayload] = useState(given);
  const model = data?.models.find(({ id }) => id === chosen) ?? data?.models[0];
  const start = useAction(async () => {
    const json = { model: model?.id, payload: pathsIn(payload) };
    navigate(instanceHref((await client.json<InstanceDetail>('POST', paths.instances, { json })).id));
  });

  return (
    <Dialog title="Start a workflow" onClose={onClose}>
      <ErrorNotice error={error} onRetry={reload} />
      {!data && !error && <Loading />}
      {data && (
        <form
          className="stack"
          onSubmit={(event) => {
            event.preventDefault();
            start.run();
          }}
        >
          <Field label="Model" hint={model?.description}>
            <select value={model?.id} onChange={({ target }) => setChosen(target.value)}>
              {data.models.map(({ id, title }) => (
                <option key={id} value={id}>
                  {title}
                </option>
              ))}
            </select>
          </Field>
          <Field label="Payload" hint="The paths of assets or folders, one a line, such as campaign/hero.jpg">
            <textarea required rows={3} value={payload} onChange={({ target }) => setPayload(target.value)} />
          </Field>
          <ErrorNotice error={start.error} />
          <div className="row">
            <button className="button primary" disabled={start.busy}>
              Start
            </button>
          </div>
        </form>
      )}
    </Dialog>
  );
}
