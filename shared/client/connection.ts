import type { Credentials } from '../protocol/tokens.js';
import { refusalOf } from './errors.js';
import { send } from './send.js';
import { createSession, type GetToken, tokensFrom } from './session.js';

export type ClientOptions = (Credentials | { url: string; getToken: GetToken }) & {
  /** How long a request is tried again after a 429, a 5xx or no answer. 60,000 by default. */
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
}

/** Authenticated requests to one service. */
export class Connection {
  readonly url: string;
  protected readonly retryForMs: number;
  readonly #session: ReturnType<typeof createSession>;

  constructor(options: ClientOptions) {
    if (!options.url) throw new TypeError("The client needs the service's url");
    this.url = options.url.replace(/\/+$/, '');
    this.retryForMs = options.retryForMs ?? 60_000;
    this.#session = createSession(
      'CLIENT_ID' in options ? tokensFrom(options, options.imsEndpoint ?? this.url, this.retryForMs) : options.getToken,
    );
  }

  /** Calls any route of the service. Rejects with a `RenditorError` unless the answer is a success. */
  async request(method: string, path: string, options: RequestOptions = {}): Promise<Response> {
    const { query = {}, json, signal } = options;
    const pairs = Object.entries(query).flatMap(([name, value]): [string, string][] =>
      value === undefined ? [] : [[name, String(value)]],
    );
    const url = this.url + path + (pairs.length ? `?${new URLSearchParams(pairs).toString()}` : '');
    const body = json === undefined ? options.body : JSON.stringify(json);
    const headers = { ...(json === undefined ? {} : { 'content-type': 'application/json' }), ...options.headers };
    const repeatable = options.repeatable ?? (method === 'GET' || method === 'PUT' || 'idempotency-key' in headers);
    const attempt = (grant: Record<string, string>) =>
      send(url, { method, body, signal, headers: { ...grant, ...headers } }, repeatable ? this.retryForMs : 0);

    const grant = await this.#session.headers();
    let response = await attempt(grant);
    if (response.status === 401) {
      await response.body?.cancel();
      response = await attempt(await this.#session.headers(grant));
    }
    if (!response.ok) throw await refusalOf(method, url, response);
    return response;
  }

  /** As `request`, for a route that answers JSON. */
  async json<Answer>(method: string, path: string, options?: RequestOptions): Promise<Answer> {
    return (await (await this.request(method, path, options)).json()) as Answer;
  }
}
