import { RenditorError, shown } from './errors.js';

export function pause(ms: number, signal?: AbortSignal | null): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const stop = (): void => {
      clearTimeout(timer);
      reject(signal?.reason as Error);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', stop);
      resolve();
    }, ms);
    signal?.addEventListener('abort', stop, { once: true });
  });
}

export const backoffMs = (failures: number): number => Math.min(5000, 100 * 2 ** failures) * (0.5 + Math.random() / 2);

/** Whether the same request may succeed later. */
export const mayPass = (status: number | undefined): boolean => status === undefined || status === 429 || status >= 500;

/** Fetches, and tries again for up to that long after a 429, a 5xx or no answer. The request must be safe to repeat. */
export async function send(url: string, init: RequestInit, retryForMs: number): Promise<Response> {
  const deadline = Date.now() + retryForMs;
  for (let failures = 0; ; failures++) {
    let waitMs = backoffMs(failures);
    try {
      const response = await fetch(url, init);
      if (!mayPass(response.status)) return response;
      waitMs += (Number(response.headers.get('retry-after')) || 0) * 1000;
      if (Date.now() + waitMs > deadline) return response;
      await response.body?.cancel();
    } catch (error) {
      init.signal?.throwIfAborted();
      if (Date.now() + waitMs > deadline) throw unreachable(url, error);
    }
    await pause(waitMs, init.signal);
  }
}

function unreachable(url: string, error: unknown): RenditorError {
  const { message, cause } = error as Error & { cause?: { message?: string; code?: string } };
  return new RenditorError(
    `Cannot reach ${shown(url)}: ${cause?.message || cause?.code || message}`,
    undefined,
    undefined,
    { cause: error },
  );
}
