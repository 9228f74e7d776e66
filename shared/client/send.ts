import { untilAborted } from '../abortable.js';
import { quoteLongNumbers } from '../text/long-numbers.js';
import { errorFromResponse, RenditorError, redactUrl } from './errors.js';

export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const elapsed = new Promise<void>((resolve) => (timer = setTimeout(resolve, ms)));
  return untilAborted(elapsed, signal).finally(() => clearTimeout(timer));
}

export function backoffMs(failures: number, error: RenditorError): number {
  return error.retryAfterMs + Math.min(5000, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
}

export const isRetryable = (error: unknown): error is RenditorError =>
  error instanceof RenditorError && error.retryable;

/** Retries retryable errors for `forMs`. The time counts from the first failure, since one attempt may be long. */
export async function retrying<Value>(
  attempt: () => Promise<Value>,
  forMs: number,
  signal?: AbortSignal,
): Promise<Value> {
  let deadline: number | undefined;
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!isRetryable(error)) throw error;
      deadline ??= Date.now() + forMs;
      const waitMs = backoffMs(failures, error);
      if (Date.now() + waitMs > deadline) throw error;
      await pause(waitMs, signal);
    }
  }
}

export interface HttpRequest extends Pick<RequestInit, 'body' | 'redirect'> {
  method: string;
  url: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** The request fails if its response has not been read by then. */
  timeoutMs?: number;
}

/** Makes one attempt. `read` consumes a successful response, so a body that breaks off counts as a network failure. */
export async function send<Value>(request: HttpRequest, read: (response: Response) => Promise<Value>): Promise<Value> {
  const { url, signal, timeoutMs, ...init } = request;
  // The headers are built before the `try`, so that an invalid value is not reported as a network failure.
  const headers = new Headers(init.headers);
  if (!URL.canParse(url)) throw new TypeError(`${redactUrl(url)} is not a URL`);
  const limit = timeoutMs === undefined ? undefined : timeoutSignal(timeoutMs, signal);
  try {
    const response = await fetch(url, { ...init, headers, signal: limit?.signal ?? signal });
    if (!response.ok) throw await errorFromResponse(init.method, url, response);
    return await read(response);
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof RenditorError ? error : networkError(url, error);
  } finally {
    limit?.clear();
  }
}

// AbortSignal.any would leak memory on Node 20 when the outer signal is long-lived.
function timeoutSignal(ms: number, outer: AbortSignal | undefined) {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(new Error(`no answer within ${ms / 1000} s`));
  const timer = setTimeout(abort, ms);
  outer?.addEventListener('abort', abort);
  const clear = (): void => {
    clearTimeout(timer);
    outer?.removeEventListener('abort', abort);
  };
  return { signal: controller.signal, clear };
}

/** Node's network errors that a retry cannot fix. Browsers report no cause. */
const permanentCauses = /CERT|certificate|ERR_SSL|unexpected redirect|bad port|unknown scheme|includes credentials/;

function networkError(url: string, error: unknown): RenditorError {
  const { message, cause } = error as Error & { cause?: { name?: string; message?: string; code?: string } };
  if (error instanceof SyntaxError)
    return new RenditorError(`${redactUrl(url)} did not answer JSON. Is it the service's address?`);
  if (cause?.name === 'NotReadableError') return new RenditorError('The file changed or vanished after it was opened');
  const reason = cause?.message || cause?.code || message;
  const retryable = !permanentCauses.test(`${reason} ${cause?.code ?? ''}`);
  return new RenditorError(`Cannot reach ${redactUrl(url)}: ${redactUrl(reason)}`, undefined, undefined, {
    cause: error,
    unreachableUrl: redactUrl(url),
    retryable,
  });
}

export const readJson = async <Result>(response: Response): Promise<Result> =>
  JSON.parse(quoteLongNumbers(await response.text())) as Result;

export const keepBodyUnread = (response: Response): Promise<Response> => Promise.resolve(response);
