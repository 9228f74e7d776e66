/** The service, or a blob store, refused a request or could not be reached. */
export class RenditorError extends Error {
  override name = 'RenditorError';

  constructor(
    message: string,
    /** Absent when no answer came. */
    readonly status?: number,
    readonly requestId?: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Leaves out the query, which may hold a signature. */
export const shown = (url: string): string => url.replace(/\?.*$/s, '');

export async function refusalOf(method: string, url: string, response: Response): Promise<RenditorError> {
  const text = await response.text().catch(() => '');
  const message = `${method} ${shown(url)} answered ${response.status}: ${messageIn(text) || response.statusText}`;
  return new RenditorError(message, response.status, response.headers.get('x-request-id') ?? undefined);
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
