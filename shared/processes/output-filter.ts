// Takes secrets and URL signatures out of what a worker process prints and throws.
import { type Failure, failureOf, maxMessageLength, Reason, redactUrls } from '../protocol/errors.js';
import { maxWarningLength, type Warning, warningsForEvent } from '../protocol/warnings.js';
import type { Reply } from './messages.js';
import { maxMatchLength, type Secrets } from './secrets.js';

function filterFailure({ errorReason, errorMessage, failedTransfer }: Failure, secrets: Secrets): Failure {
  const mask = (text: string) => secrets.mask(text.slice(0, maxMessageLength + maxMatchLength), maxMessageLength);
  const reason = Object.hasOwn(Reason, errorReason) ? errorReason : mask(errorReason);
  return failureOf({ reason, message: mask(errorMessage), failedTransfer });
}

function filterWarnings(warnings: Warning[] | undefined, secrets: Secrets): Warning[] | undefined {
  const mask = (text: string) => secrets.mask(text.slice(0, maxWarningLength + maxMatchLength), maxWarningLength);
  return warningsForEvent(warnings?.map(({ code, message }) => ({ code: mask(code), message: mask(message) })));
}

/** A process sends its failures and warnings uncut. This gives them the form that a client may see. */
export function filterReply(reply: Reply, secrets: Secrets): Reply {
  if (reply.type === 'failed' || reply.type === 'crashed') return { ...reply, ...filterFailure(reply, secrets) };
  if (reply.type !== 'result') return reply;
  const { result } = reply;
  const filtered = result.ok ? { warnings: filterWarnings(result.warnings, secrets) } : filterFailure(result, secrets);
  return { ...reply, result: { ...result, ...filtered } };
}

/** The next line may continue the data of a line of wrapped base64. */
const endsInBase64Line = (text: string): boolean => /[\w+/-]{60}\r?\n$/.test(text.slice(-62));

/** Filters one output stream. A chunk can end within a secret or a URL, so the end of an unfinished line is held back. */
export class OutputFilter {
  #held = '';
  #overhang = 0;

  constructor(private readonly secrets: Secrets) {}

  /** Returns the text that is now safe to pass on. */
  write(chunk: string): string {
    const text = (this.#held += chunk);
    if (chunk.endsWith('\n') && !endsInBase64Line(text)) return this.flush();
    if (text.length < 3 * maxMatchLength) return '';
    // Cutting after white space keeps a URL in one piece.
    const latest = text.length - maxMatchLength;
    const space = Math.max(text.lastIndexOf(' ', latest - 1), text.lastIndexOf('\n', latest - 1));
    return this.#release(space > latest - maxMatchLength ? space + 1 : latest, false);
  }

  /** Returns what was held back. A process that was killed may have been in the middle of a write. */
  flush(wasKilled = false): string {
    return this.#held && this.#release(this.#held.length, wasKilled && !this.#held.endsWith('\n'));
  }

  #release(end: number, isCut: boolean): string {
    const { masked, overhang } = this.secrets.maskChunk(this.#held, { end, overhang: this.#overhang, isCut });
    this.#held = this.#held.slice(end);
    this.#overhang = overhang;
    return redactUrls(masked);
  }
}
