import type { Credentials } from '../protocol/tokens.js';
import { untilAborted } from '../abortable.js';
import { RenditorError, redactUrl } from './errors.js';
import { readJson, retrying, send, keepBodyUnread } from './send.js';
import { createSession, credentialsIn, type GetToken, type JwtCredentials, tokensFrom } from './session.js';

export type ClientOptions = (Credentials | JwtCredentials | { url: string; getToken: GetToken }) & {
  /** How long a request is tried again after a 408, a 429, a 5xx or no answer. 60,000 by default. */
  retryForMs?: number;
};

export interface Abortable {
  signal?: AbortSignal;
}

export interface RequestOptions extends Abortable {
  query?: Record<string, string | number | boolean | undefined>;
  headers?: Record<string, string>;
  json?: unknown;
  body?: RequestInit['body'];
  /** Whether the request is safe to repeat. By default GET, PUT and anything with an Idempotency-Key are. */
  repeatable?: boolean;
  /** The timeout of one attempt, including the reading of its response. There is none by default. */
  timeoutMs?: number;
}

function queryString(query: RequestOptions['query'] = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]): [string, string][] =>
    value === undefined ? [] : [[name, String(value)]],
  );
  return pairs.length ? `?${new URLSearchParams(pairs).toString()}` : '';
}

/** Authenticated requests to one service. */
export class Connection {
  readonly url: string;
  protected readonly retryForMs: number;
  private readonly session: ReturnType<typeof createSession>;

  constructor(options: ClientOptions) {
    if (!options.url) throw new TypeError("The client needs the service's url");
    if (!/^https?:\/\//i.test(options.url))
      throw new TypeError(`${redactUrl(options.url)} is not an http or https URL`);
    this.url = options.url.replace(/\/+$/, '');
    this.retryForMs = options.retryForMs ?? 60_000;
    // The service issues its own tokens, so the secret goes to `url` and never to an `imsEndpoint`.
    const { getToken = tokensFrom(credentialsIn(options), this.url) } = options as { getToken?: GetToken };
    this.session = createSession(getToken);
  }

  /** Calls any route of the service. Rejects with a `RenditorError` unless the answer is a success. */
  request(method: string, path: string, options: RequestOptions = {}): Promise<Response> {
    return this.exchange(method, path, options, keepBodyUnread);
  }

  /** As `request`, for a route that answers JSON. */
  json<Result>(method: string, path: string, options: RequestOptions = {}): Promise<Result> {
    return this.exchange(method, path, options, readJson<Result>);
  }

  /** As `request`, but `read` is part of each attempt, so a response that breaks off is retried. */
  async exchange<Value>(
    method: string,
    path: string,
    options: RequestOptions,
    read: (response: Response) => Promise<Value>,
  ): Promise<Value> {
    const { json, signal, timeoutMs } = options;
    const url = this.url + path + queryString(options.query);
    const body = json === undefined ? options.body : JSON.stringify(json);
    const headers: Record<string, string> = json === undefined ? {} : { 'content-type': 'application/json' };
    for (const [name, value] of Object.entries(options.headers ?? {})) headers[name.toLowerCase()] = value;
    const repeatable = options.repeatable ?? (/^(GET|HEAD|PUT)$/i.test(method) || 'idempotency-key' in headers);
    const sendWith = (authHeaders: Record<string, string>) =>
      send({ method, url, body, signal, timeoutMs, headers: { ...authHeaders, ...headers } }, read);

    const attempt = async (): Promise<Value> => {
      signal?.throwIfAborted();
      const authHeaders = await untilAborted(this.session.headers(), signal);
      try {
        return await sendWith(authHeaders);
      } catch (error) {
        if (!(error instanceof RenditorError) || error.status !== 401) throw error;
        return sendWith(await untilAborted(this.session.headers(authHeaders), signal));
      }
    };
    return retrying(attempt, repeatable ? this.retryForMs : 0, signal);
  }
}
