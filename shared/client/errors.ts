interface ErrorDetails {
  cause?: unknown;
  detail?: string;
  retryable?: boolean;
  retryAfterMs?: number;
  unreachableUrl?: string;
}

/** The service, or a blob store, refused a request or could not be reached. */
export class RenditorError extends Error {
  override name = 'RenditorError';
  /** The cause in the service's own words, without the request that `message` names. */
  readonly detail: string;
  /** Whether the same request may succeed later. */
  readonly retryable: boolean;
  /** What `Retry-After` asked for, or 0. */
  readonly retryAfterMs: number;
  /** After a network failure, the URL that could not be reached, without its query. */
  readonly unreachableUrl?: string;

  constructor(
    message: string,
    /** Absent when no answer came. */
    readonly status?: number,
    readonly requestId?: string,
    details: ErrorDetails = {},
  ) {
    super(message, details);
    this.detail = details.detail ?? message;
    this.retryable = details.retryable ?? (status !== undefined && (status === 408 || status === 429 || status >= 500));
    this.retryAfterMs = details.retryAfterMs ?? 0;
    this.unreachableUrl = details.unreachableUrl;
  }
}

/** Removes the password, and the query, which may hold a signature. */
export const redactUrl = (url: string): string =>
  url
    .replace(/\?.*$/s, '')
    .replace(/\/\/[^/]*@/, '//')
    .slice(0, 300);

export async function errorFromResponse(method: string, url: string, response: Response): Promise<RenditorError> {
  const { status, statusText, headers } = response;
  const detail = messageIn(await response.text().catch(() => '')) || statusText || `Status ${status}`;
  const retryAfterMs = Math.max(0, Number(headers.get('retry-after')) || 0) * 1000;
  const message = `${method} ${redactUrl(url)} answered ${status}: ${detail}`;
  return new RenditorError(message, status, headers.get('x-request-id') ?? undefined, { detail, retryAfterMs });
}

/** The error bodies of the service, of OAuth and of the Assets API. */
interface ErrorBody {
  message?: string;
  error_description?: string;
  properties?: { 'status.message'?: string };
}

function messageIn(body: string): string {
  try {
    const { message, error_description, properties } = JSON.parse(body) as ErrorBody;
    return message ?? error_description ?? properties?.['status.message'] ?? '';
  } catch {
    // Azure and S3 answer in XML, whose details may repeat the signature.
    return body.includes('<') ? (/<Code>(\w+)</.exec(body)?.[1] ?? '') : body.slice(0, 300);
  }
}
