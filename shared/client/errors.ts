/** The service, or a blob store, refused a request or could not be reached. */
export class RenditorError extends Error {
  override name = 'RenditorError';
  /** The cause in the service's own words, without the request that `message` names. */
  readonly detail: string;

  constructor(
    message: string,
    /** Absent when no answer came. */
    readonly status?: number,
    readonly requestId?: string,
    options?: { cause?: unknown; detail?: string },
  ) {
    super(message, options);
    this.detail = options?.detail ?? message;
  }
}

/** Leaves out the query, which may hold a signature. */
export const shown = (url: string): string => url.replace(/\?.*$/s, '');

export async function refusalOf(method: string, url: string, response: Response): Promise<RenditorError> {
  const text = await response.text().catch(() => '');
  const detail = messageIn(text) || response.statusText;
  const message = `${method} ${shown(url)} answered ${response.status}: ${detail}`;
  return new RenditorError(message, response.status, response.headers.get('x-request-id') ?? undefined, { detail });
}

function messageIn(body: string): string {
  try {
    const { message, error_description } = JSON.parse(body) as { message?: string; error_description?: string };
    return message ?? error_description ?? '';
  } catch {
    // Azure and S3 answer in XML, whose details may repeat the signature.
    return body.includes('<') ? (/<Code>(\w+)</.exec(body)?.[1] ?? '') : body.slice(0, 300);
  }
}
