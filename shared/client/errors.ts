interface Particulars {
  cause?: unknown;
  detail?: string;
  retryable?: boolean;
  retryAfterMs?: number;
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

  constructor(
    message: string,
    /** Absent when no answer came. */
    readonly status?: number,
    readonly requestId?: string,
    particulars: Particulars = {},
  ) {
    super(message, particulars);
    this.detail = particulars.detail ?? message;
    this.retryable =
      particulars.retryable ?? (status !== undefined && (status === 408 || status === 429 || status >= 500));
    this.retryAfterMs = particulars.retryAfterMs ?? 0;
  }
}

/** Leaves out a password, and the query, which may hold a signature. */
export const shown = (url: string): string =>
  url
    .replace(/\?.*$/s, '')
    .replace(/\/\/[^/]*@/, '//')
    .slice(0, 300);

export async function refusalOf(method: string, url: string, response: Response): Promise<RenditorError> {
  const { status, statusText, headers } = response;
  const detail = messageIn(await response.text().catch(() => '')) || statusText || `Status ${status}`;
  const retryAfterMs = Math.max(0, Number(headers.get('retry-after')) || 0) * 1000;
  const message = `${method} ${shown(url)} answered ${status}: ${detail}`;
  return new RenditorError(message, status, headers.get('x-request-id') ?? undefined, { detail, retryAfterMs });
}

/** The service's own form, OAuth's, and the Assets API's. */
interface RefusalBody {
  message?: string;
  error_description?: string;
  properties?: { 'status.message'?: string };
}

function messageIn(body: string): string {
  try {
    const { message, error_description, properties } = JSON.parse(body) as RefusalBody;
    return message ?? error_description ?? properties?.['status.message'] ?? '';
  } catch {
    // Azure and S3 answer in XML, whose details may repeat the signature.
    return body.includes('<') ? (/<Code>(\w+)</.exec(body)?.[1] ?? '') : body.slice(0, 300);
  }
}
