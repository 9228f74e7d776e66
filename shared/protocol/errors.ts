/** The values of an event's `errorReason`. Custom workers may add their own. */
export const Reason = Object.freeze({
  SourceFormatUnsupported: 'SourceFormatUnsupported',
  RenditionFormatUnsupported: 'RenditionFormatUnsupported',
  SourceUnsupported: 'SourceUnsupported',
  SourceCorrupt: 'SourceCorrupt',
  RenditionTooLarge: 'RenditionTooLarge',
  GenericError: 'GenericError',
});

export class GenericError extends Error {
  override name = 'GenericError';
  readonly date = Date.now();

  constructor(
    message: string,
    readonly location?: string,
  ) {
    super(message);
  }
}

export class ArgumentError extends GenericError {
  override name = 'ArgumentError';
}

/** A failure that the request or its source caused, so that trying again cannot help. */
export class ClientError extends Error {
  readonly date = Date.now();

  constructor(
    message: string,
    override name: string,
    readonly reason: string,
  ) {
    super(message);
  }
}

export class SourceCorruptError extends ClientError {
  constructor(message: string) {
    super(message, 'SourceCorruptError', Reason.SourceCorrupt);
  }
}

export class SourceUnsupportedError extends ClientError {
  constructor(message: string) {
    super(message, 'SourceUnsupportedError', Reason.SourceUnsupported);
  }
}

export class SourceFormatUnsupportedError extends ClientError {
  constructor(message: string) {
    super(message, 'SourceFormatUnsupportedError', Reason.SourceFormatUnsupported);
  }
}

export class RenditionFormatUnsupportedError extends ClientError {
  constructor(message: string) {
    super(message, 'RenditionFormatUnsupportedError', Reason.RenditionFormatUnsupported);
  }
}

export class RenditionTooLarge extends ClientError {
  constructor(message: string) {
    super(message, 'RenditionTooLarge', Reason.RenditionTooLarge);
  }
}

/**
 * Why another try may succeed: a fault that passes (a 5xx, a reset, a stall), a host that cannot be reached, or a worker
 * that died. shared/retry-policy.ts says how each kind is retried.
 */
export type RetryKind = 'transient' | 'unreachable' | 'crash';

/** An error that may be retried says so itself. Every other error is permanent. */
export interface Retryable extends Error {
  readonly retry: RetryKind | undefined;
  /** The wait that the other side asked for. */
  readonly retryAfterMs?: number | undefined;
}

/** The worker's process died, or a remote worker went away. Its open renditions may be tried again. */
export class WorkerCrash extends Error implements Retryable {
  override name = 'WorkerCrash';
  readonly retry = 'crash';

  constructor(
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** The image worker declined a task, since the source's format belongs in the slow lane. This is no failure. */
export class SlowSource extends Error {
  override name = 'SlowSource';
}

/** libvips and outside programs report no error code, only the C library's text for it. */
export function isDiskFull(thrown: unknown): boolean {
  const { code, message } = Object(thrown) as Record<string, unknown>;
  return code === 'ENOSPC' || /no space left on device/i.test(String(message));
}

/** What a `rendition_failed` event says of its cause. */
export interface Failure {
  errorReason: string;
  errorMessage: string;
  failedTransfer?: 'source' | 'target';
}

const scheme = String.raw`\b([a-z][a-z0-9+.-]{1,20}://)`;
const credentials = String.raw`(?:[^\s/"<>]*@)?`;
/** A path may hold spaces and apostrophes, as in `O'Brien 1.jpg`. They count as its own only if a query follows. */
const hostAndPath = String.raw`((?:(?!://)[^\n?#"<>]){0,2000}(?=\?[\w-]+=)|[^\s?#"'<>]*)`;
const urlPattern = new RegExp(String.raw`${scheme}${credentials}${hostAndPath}(?:[?#][^\s"<>]*)?`, 'gi');

/** Cuts the credentials and the query, where signatures live, from every URL in a text. */
export const redactUrls = (text: string): string => text.replace(urlPattern, '$1$2');

export const maxMessageLength = 4000;
const maxReasonLength = 200;
const maxRawLength = 32 * 1024;

/** A failure as a worker process reports it. Its host masks secrets first, and only then cuts and redacts the text. */
export function rawFailureOf(thrown: unknown): Failure {
  const { reason, message, failedTransfer } = Object(thrown) as Record<string, unknown>;
  const text = typeof message === 'string' && message ? message : String(thrown);
  return {
    errorReason: typeof reason === 'string' && reason ? reason.slice(0, maxRawLength) : Reason.GenericError,
    errorMessage: text.slice(0, maxRawLength),
    ...((failedTransfer === 'source' || failedTransfer === 'target') && { failedTransfer }),
  };
}

/** The one place that turns a thrown value into an event's fields. */
export function failureOf(thrown: unknown): Failure {
  const raw = rawFailureOf(thrown);
  return {
    ...raw,
    errorReason: raw.errorReason.slice(0, maxReasonLength),
    errorMessage: redactUrls(raw.errorMessage.slice(0, maxMessageLength)),
  };
}
