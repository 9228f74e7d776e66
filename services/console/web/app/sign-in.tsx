import { useState } from 'react';
import { credentialsIn, tokensFrom } from '../../../../shared/client/session.js';
import { Field, Notice, Segmented, useAction, useTitle } from '../ui/index.js';
import { Brand } from './shell.js';
import { href } from './route.js';
import { serviceUrl } from './service.js';

const methods = { secret: 'ID and secret', json: 'Credentials JSON' };

/** The parser's own message would quote the text, which holds a secret. */
function parseSecretJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('This is not valid JSON. Paste the whole file, from { to }.');
  }
}

export function SignIn({ reason, onToken }: { reason?: string; onToken: (token: string) => Promise<void> }) {
  useTitle('Sign in');
  const [method, setMethod] = useState<keyof typeof methods>('secret');
  const submit = useAction(async (form: FormData) => {
    const field = (name: string) => (form.get(name) as string).trim();
    const credentials =
      method === 'json'
        ? credentialsIn(parseSecretJson(field('json')))
        : { CLIENT_ID: field('id'), CLIENT_SECRETS: [field('secret')] };
    // The secret goes only to this service, whatever address the credentials name.
    await onToken(await tokensFrom(credentials, serviceUrl)());
  });

  return (
    <main className="entrance">
      <Brand />
      <form
        className="card stack"
        onSubmit={(event) => {
          event.preventDefault();
          submit.run(new FormData(event.currentTarget));
        }}
      >
        <h1>Sign in</h1>
        {reason && !submit.error && <Notice tone="warn">{reason}</Notice>}
        <Segmented label="Sign in with" options={methods} value={method} onChange={setMethod} />
        {method === 'json' ? (
          <Field label="Credentials" hint="What renditor clients create NAME --json printed.">
            <textarea name="json" className="mono" rows={6} required spellCheck={false} autoComplete="off" />
          </Field>
        ) : (
          <>
            <Field label="Client ID">
              <input name="id" required autoComplete="username" autoCapitalize="none" spellCheck={false} />
            </Field>
            <Field label="Client secret">
              <input name="secret" type="password" required autoComplete="current-password" />
            </Field>
          </>
        )}
        {submit.error && <Notice tone="bad">{submit.error.message}</Notice>}
        <button className="button primary" disabled={submit.busy}>
          Sign in
        </button>
      </form>
      <p className="muted">
        For a one-time link, run <code>renditor clients sign-in NAME</code>. The{' '}
        <a href={href(['reference'])}>API reference</a> needs no sign-in.
      </p>
    </main>
  );
}
