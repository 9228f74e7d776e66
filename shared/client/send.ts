import { untilAborted } from '../abortable.js';
import { refusalOf, RenditorError, shown } from './errors.js';

export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const elapsed = new Promise<void>((resolve) => (timer = setTimeout(resolve, ms)));
  return untilAborted(elapsed, signal).finally(() => clearTimeout(timer));
}

export function backoffMs(failures: number, error: RenditorError): number {
  return error.retryAfterMs + Math.min(5000, 100 * 2 ** failures) * (0.5 + Math.random() / 2);
}

export const mayPass = (error: unknown): error is RenditorError => error instanceof RenditorError && error.retryable;

/** Tries again while a failure may pass. The time counts from the first failure, since one try may itself be long. */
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
      if (!mayPass(error)) throw error;
      deadline ??= Date.now() + forMs;
      const waitMs = backoffMs(failures, error);
      if (Date.now() + waitMs > deadline) throw error;
      await pause(waitMs, signal);
    }
  }
}

export interface Exchange extends Pick<RequestInit, 'body' | 'redirect'> {
  method: string;
  url: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** Counts an answer that has not been read by then as lost. */
  timeoutMs?: number;
}

/** One try. `read` takes a successful answer, so that a body that breaks off counts as no answer at all. */
export async function send<Value>(exchange: Exchange, read: (response: Response) => Promise<Value>): Promise<Value> {
  const { url, signal, timeoutMs, ...init } = exchange;
  // Made here, so that a value that no header can hold is not taken for a fault of the network.
  const headers = new Headers(init.headers);
  if (!URL.canParse(url)) throw new TypeError(`${shown(url)} is not a URL`);
  const limit = timeoutMs === undefined ? undefined : timeLimit(timeoutMs, signal);
  try {
    const response = await fetch(url, { ...init, headers, signal: limit?.signal ?? signal });
    if (!response.ok) throw await refusalOf(init.method, url, response);
    return await read(response);
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof RenditorError ? error : unanswered(url, error);
  } finally {
    limit?.clear();
  }
}

// Not AbortSignal.any, which on Node 20 leaves something on a long-lived signal for every request.
function timeLimit(ms: number, outer: AbortSignal | undefined) {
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

/** Node's words for what waiting cannot mend. A browser gives no cause. */
const lasting = /CERT|certificate|ERR_SSL|unexpected redirect|bad port|unknown scheme|includes credentials/;

function unanswered(url: string, error: unknown): RenditorError {
  const { message, cause } = error as Error & { cause?: { name?: string; message?: string; code?: string } };
  if (error instanceof SyntaxError)
    return new RenditorError(`${shown(url)} did not answer JSON. Is it the service's address?`);
  if (cause?.name === 'NotReadableError') return new RenditorError('The file changed or vanished after it was opened');
  const reason = cause?.message || cause?.code || message;
  const retryable = !lasting.test(`${reason} ${cause?.code ?? ''}`);
  return new RenditorError(`Cannot reach ${shown(url)}: ${shown(reason)}`, undefined, undefined, {
    cause: error,
    retryable,
  });
}

export const readJson = <Answer>(response: Response): Promise<Answer> => response.json() as Promise<Answer>;

export const unread = (response: Response): Promise<Response> => Promise.resolve(response);
