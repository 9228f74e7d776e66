import { useCallback, useEffect, useState } from 'react';
import { RenditorClient, RenditorError, type RequestOptions } from '../../../../shared/client/index.js';
import { type GetToken, requestToken } from '../../../../shared/client/session.js';
import { messageOf } from '../ui/format.js';
import { navigate, useHash } from './route.js';
import { recall, remember, serviceUrl } from './service.js';
import type { Session } from './session.js';

/** Somebody is watching, so a failure shows soon. */
const retryForMs = 3000;

type State =
  | { phase: 'opening' }
  | { phase: 'unreachable'; error: unknown }
  | { phase: 'out'; reason?: string }
  | { phase: 'in'; session: Session };

const isRefusal = (error: unknown): boolean => error instanceof RenditorError && error.status === 401;

class ConsoleClient extends RenditorClient {
  constructor(
    getToken: GetToken,
    private readonly onRefused: () => void,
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
      if (isRefusal(error)) this.onRefused();
      throw error;
    }
  }
}

/** The browser keeps the access token and nothing else: a secret is traded for one and forgotten. */
export function useSignIn() {
  const [state, setState] = useState<State>({ phase: 'opening' });
  const code = /^#code=(.*)$/s.exec(useHash())?.[1];

  const signOut = useCallback((reason?: string) => {
    remember('token', undefined);
    setState({ phase: 'out', reason });
  }, []);

  const signIn = useCallback(
    async (token: string | undefined, reason?: string) => {
      if (!token) {
        signOut(reason);
        return;
      }
      remember('token', token);
      const expire = () => signOut(reason ?? 'Your session has ended. Sign in again.');
      const client = new ConsoleClient(() => Promise.resolve(token), expire);
      try {
        setState({ phase: 'in', session: { client, token, status: await client.status() } });
      } catch (error) {
        if (error instanceof RenditorError && !isRefusal(error)) setState({ phase: 'unreachable', error });
        else expire();
      }
    },
    [signOut],
  );

  const resume = useCallback(() => void signIn(recall('token')), [signIn]);

  useEffect(() => {
    if (!location.hash.startsWith('#code=')) resume();
  }, [resume]);

  useEffect(() => {
    if (code === undefined) return;
    setState({ phase: 'opening' });
    navigate('#/', { replace: true });
    requestToken(serviceUrl, { grant_type: 'authorization_code', code }, retryForMs).then(
      (token) => signIn(token),
      // Whoever follows their own link twice is still signed in.
      (error: unknown) => signIn(recall('token'), `The link did not work: ${messageOf(error)}.`),
    );
  }, [code, signIn]);

  return { state, signIn, signOut, resume };
}
