import { STATUS_CODES } from 'node:http';
import type { Answer } from './connections.js';
import { TransferError } from './failures.js';
import { headerOf, quotaHeader, retryAfterMs } from './headers.js';
import { expiryOf } from './signed-urls.js';

const maxErrorBodyLength = 8192;
const errorBodyTimeoutMs = 2000;

/** The start of an error's body, as far as it comes promptly. */
async function readErrorBody({ body }: Answer): Promise<string> {
  const timer = setTimeout(() => body.destroy(), errorBodyTimeoutMs);
  let text = '';
  try {
    for await (const chunk of body) {
      text += String(chunk);
      if (text.length > maxErrorBodyLength) break;
    }
  } catch {
    // The status alone still names the failure.
  }
  clearTimeout(timer);
  return text;
}

/** Says that the URL has expired, when its own query shows it. */
export function expiredNotice(url: URL): string | undefined {
  const expiry = expiryOf(url);
  return expiry && expiry.getTime() <= Date.now() ? `the URL expired at ${expiry.toISOString()}` : undefined;
}

function isTransient(status: number, code: string | undefined): boolean {
  if (status >= 500) return status !== 501 && status !== 505;
  // S3 reports a slow upload as a 400.
  return status === 408 || status === 429 || code === 'RequestTimeout';
}

/** Explains an answer other than success. Of its body only the error code is quoted: stores echo signatures there. */
export async function refusalOf(answer: Answer, url: URL): Promise<TransferError> {
  const status = answer.statusCode;
  const errorBody = await readErrorBody(answer);
  const code =
    /^\w{1,64}$/.exec(headerOf(answer, 'x-ms-error-code') ?? '')?.[0] ?? /<Code>(\w{1,64})</.exec(errorBody)?.[1];
  const answered = `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim() + (code ? ` (${code})` : '');

  if ([400, 401, 403, 410].includes(status)) {
    const saysExpired = /has expired|ExpiredToken/i.test(errorBody);
    const expired = expiredNotice(url) ?? (saysExpired ? 'the URL or its credentials have expired' : undefined);
    if (expired) return new TransferError(`${expired}; ${answered}`, { status });
  }
  const quota = /^--[a-z-]{1,40}$/.exec(headerOf(answer, quotaHeader) ?? '')?.[0];
  if (quota) return new TransferError(`the client's quota for temporary blobs (${quota}) has no room; ${answered}`);
  // S3's answer to a body past its limit is a 400.
  if (code === 'EntityTooLarge') return new TransferError(answered, { status: 413 });
  return new TransferError(answered, {
    status,
    retry: isTransient(status, code) ? 'transient' : undefined,
    retryAfterMs: retryAfterMs(headerOf(answer, 'retry-after'), Date.now()),
  });
}
