import { createHmac, timingSafeEqual } from 'node:crypto';
import { HttpError } from '../../../shared/http/errors.js';
import { validateKey } from '../keys.js';

/** The signed query parameters of a URL. */
export interface UrlParams {
  /** For a GET: the file name and the type to serve. */
  name?: string;
  type?: string;
  /** For a PUT: the number of the part, and its size limit. */
  part?: string;
  max?: string;
}

const paramNames = ['name', 'type', 'part', 'max'] as const;

type Method = 'GET' | 'PUT';

/** Signs and checks the store's URLs. The host is not signed, so they work through any proxy. */
export function createUrlSigner(urlPrefix: string, secret: string | Buffer) {
  function signatureOf(method: Method, key: string, query: URLSearchParams): string {
    const signed = ['blob', method, key, query.get('expires'), ...paramNames.map((name) => query.get(name))];
    return createHmac('sha256', secret).update(JSON.stringify(signed)).digest('base64url');
  }

  return {
    sign(method: Method, key: string, expiresInSeconds: number, params: UrlParams = {}): string {
      const query = new URLSearchParams({ expires: String(Math.ceil(Date.now() / 1000 + expiresInSeconds)) });
      for (const name of paramNames) if (params[name]) query.set(name, params[name]);
      query.set('signature', signatureOf(method, validateKey(key), query));
      return `${urlPrefix}${key}?${query.toString()}`;
    },

    /** Returns the signed parameters of a URL. Throws a 403 if the signature is wrong or has expired. */
    check(method: Method, key: string, query: URLSearchParams): UrlParams {
      const given = Buffer.from(query.get('signature') ?? '');
      const expected = Buffer.from(signatureOf(method, key, query));
      if (given.length !== expected.length || !timingSafeEqual(given, expected)) {
        throw new HttpError(403, `The URL is not signed for a ${method} of this blob`);
      }
      const expiry = new Date(Number(query.get('expires')) * 1000);
      if (expiry.getTime() <= Date.now()) throw new HttpError(403, `The URL expired at ${expiry.toISOString()}`);
      return Object.fromEntries(paramNames.map((name) => [name, query.get(name) ?? undefined]));
    },
  };
}

export type UrlSigner = ReturnType<typeof createUrlSigner>;
