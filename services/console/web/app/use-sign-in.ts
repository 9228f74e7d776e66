import { useCallback, useEffect, useState } from 'react';
import { RenditorClient, RenditorError, type RequestOptions } from '../../../../shared/client/index.js';
import { type GetToken, requestToken } from '../../../../shared/client/session.js';
import { messageOf } from '../ui/format.js';
import { navigate, useHash } from './route.js';
import { loadSetting, saveSetting, serviceUrl } from './service.js';
import type { Session } from './session.js';

/** Retries are brief, so that the user sees a failure soon. */
const retryForMs = 3000;

type State =
  | { phase: 'loading' }
  | { phase: 'unreachable'; error: unknown }
  | { phase: 'out'; reason?: string }
  | { phase: 'in'; session: Session };

const isUnauthorised = (error: unknown): boolean => error instanceof RenditorError && error.status === 401;

class ConsoleClient extends RenditorClient {
  constructor(
    getToken: GetToken,
    private readonly onUnauthorised: () => void,
  ) {
    super({ url: serviceUrl, getToken, retryForMs });
  }

  override async exchange<Value>(
    method: string,
    path: string,
    options: RequestOptions,
    read: (response: Response) => Promise<Value>,
  ): Promise<Value> {
    try {
      return await super.exchange(method, path, options, read);
    } catch (error) {
      if (isUnauthorised(error)) this.onUnauthorised();
      throw error;
    }
  }
}

/** Only the access token is stored in the browser. A secret is exchanged for a token and then discarded. */
export function useSignIn() {
  const [state, setState] = useState<State>({ phase: 'loading' });
  const code = /^#code=(.*)$/s.exec(useHash())?.[1];

  const signOut = useCallback((reason?: string) => {
    saveSetting('token', undefined);
    setState({ phase: 'out', reason });
  }, []);

  const signIn = useCallback(
    async (token: string | undefined, reason?: string) => {
      if (!token) {
        signOut(reason);
        return;
      }
      saveSetting('token', token);
      const expire = () => signOut(reason ?? 'Your session has ended. Sign in again.');
      const client = new ConsoleClient(() => Promise.resolve(token), expire);
      try {
        setState({ phase: 'in', session: { client, token, status: await client.status() } });
      } catch (error) {
        if (error instanceof RenditorError && !isUnauthorised(error)) setState({ phase: 'unreachable', error });
        else expire();
      }
    },
    [signOut],
  );

  const resume = useCallback(() => void signIn(loadSetting('token')), [signIn]);

  useEffect(() => {
    if (!location.hash.startsWith('#code=')) resume();
  }, [resume]);

  useEffect(() => {
    if (code === undefined) return;
    setState({ phase: 'loading' });
    navigate('#/', { replace: true });
    requestToken(serviceUrl, { grant_type: 'authorization_code', code }, retryForMs).then(
      (token) => signIn(token),
      // A user who opens their link twice stays signed in with the stored token.
      (error: unknown) => signIn(loadSetting('token'), `The link did not work: ${messageOf(error)}.`),
    );
  }, [code, signIn]);

  return { state, signIn, signOut, resume };
}
