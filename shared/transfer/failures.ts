import { type Failure, GenericError } from '../protocol/errors.js';

/**
 * What another try may bring. `transient` faults are ridden out. An `unreachable` host gets a few quick tries, since it
 * is far more often a wrong URL than a restart.
 */
export type Outlook = 'permanent' | 'transient' | 'unreachable';

interface Details {
  outlook?: Outlook;
  status?: number;
  retryAfterMs?: number;
}

/** A request that failed. Its message never holds a URL's query or credentials. */
export class TransferError extends GenericError {
  override name = 'TransferError';
  readonly outlook: Outlook;
  /** The HTTP status, when the server answered. */
  readonly status: number | undefined;
  readonly retryAfterMs: number | undefined;
  failedTransfer?: Failure['failedTransfer'];

  constructor(message: string, { outlook = 'permanent', status, retryAfterMs }: Details = {}) {
    super(message);
    this.outlook = outlook;
    this.status = status;
    this.retryAfterMs = retryAfterMs;
  }
}

/** The outbound policy forbids the address. */
export class AddressRefusedError extends TransferError {
  override name = 'AddressRefusedError';

  constructor(url: URL) {
    super(`${url.hostname} is not a public address; to permit it, start the service with --allow-host ${url.host}`);
  }
}

/** Puts what was being done in front of a failed request's cause. Any other error passes unchanged. */
export function whileDoing(action: string, error: unknown, failedTransfer?: Failure['failedTransfer']): unknown {
  if (!(error instanceof TransferError)) return error;
  return Object.assign(error, { message: `${action}: ${error.message}`, failedTransfer });
}

const networkFaults: Record<string, [cause: string, Outlook]> = {
  ECONNREFUSED: ['the connection was refused', 'unreachable'],
  EHOSTUNREACH: ['the host is unreachable', 'unreachable'],
  ENETUNREACH: ['the network is unreachable', 'unreachable'],
  ENOTFOUND: ['the host name is unknown', 'unreachable'],
  EAI_AGAIN: ['the host name could not be resolved', 'unreachable'],
  EADDRNOTAVAIL: ['no local address could reach the host', 'unreachable'],
  ECONNRESET: ['the connection was reset', 'transient'],
  ECONNABORTED: ['the connection was reset', 'transient'],
  EPIPE: ['the connection was reset', 'transient'],
  ETIMEDOUT: ['the connection timed out', 'transient'],
  UND_ERR_CONNECT_TIMEOUT: ['the connection timed out', 'transient'],
  UND_ERR_SOCKET: ['the connection closed before the answer was complete', 'transient'],
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: ['the connection closed before the answer was complete', 'transient'],
  UND_ERR_HEADERS_TIMEOUT: ['the server stalled without answering', 'transient'],
  UND_ERR_BODY_TIMEOUT: ['the server stalled in the middle of its answer', 'transient'],
};

/** Explains an error of the socket or of undici. What is not known to pass, such as a bad certificate, is permanent. */
export function networkFailure(error: unknown): TransferError {
  if (error instanceof TransferError) return error;
  const { code = '', name, message } = Object(error) as { code?: string; name?: string; message?: string };
  const known = networkFaults[code];
  if (known) return new TransferError(known[0], { outlook: known[1] });
  // A chunked answer that is cut off surfaces as a parse error.
  if (name === 'HTTPParserError')
    return new TransferError('the answer was cut off or is not HTTP', { outlook: 'transient' });
  return new TransferError(message?.trim() || code || String(error));
}
