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

/** What a `rendition_failed` event says of its cause. */
export interface Failure {
  errorReason: string;
  errorMessage: string;
  failedTransfer?: 'source' | 'target';
}

/** Cuts the credentials and the query, where signatures live, from every URL in a text. */
export function redactUrls(text: string): string {
  return text.replace(/\b([a-z][a-z0-9+.-]{1,20}:\/\/)(?:[^\s/"<>]*@)?([^\s?#"'<>]*)(?:[?#][^\s"<>]*)?/gi, '$1$2');
}

const longestMessage = 4000;

/** The one place that turns a thrown value into an event's fields. */
export function failureOf(thrown: unknown): Failure {
  const { reason, message, failedTransfer } = Object(thrown) as Record<string, unknown>;
  const text = typeof message === 'string' && message ? message : String(thrown);
  return {
    errorReason: typeof reason === 'string' && reason ? reason : Reason.GenericError,
    errorMessage: redactUrls(text.slice(0, longestMessage)),
    ...((failedTransfer === 'source' || failedTransfer === 'target') && { failedTransfer }),
  };
}
