import { unescape } from 'node:querystring';
import { isUrl } from '../protocol/values.js';
import { TransferError } from './failures.js';

/** Where one request goes. */
export interface Link {
  url: URL;
  /** The path and query to send. */
  path: string;
}

/** URL parsing re-encodes some characters of a query, which breaks a signature. Only what HTTP cannot carry is encoded. */
function queryOf(text: string): string {
  const query = /^[^?#]*(\?[^#]*)/.exec(text.trim())?.[1] ?? '';
  return query.replace(/[\t\r\n]/g, '').replace(/[^\x21-\x7e]+/g, (run) => {
    return Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&');
  });
}

export function parseLink(text: string, base?: URL): Link {
  // A redirect's URL may be relative, and the limit on headers bounds its length.
  const url = (base ? URL.canParse(text, base.href) : isUrl(text)) ? new URL(text, base) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new TransferError(`${base ? 'it redirects to a URL that' : 'the URL'} is not a valid http or https URL`);
  }
  return { url, path: url.pathname + (queryOf(text) || url.search) };
}

/** The header that stands for a URL's `user:password@`. */
export function credentialsOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')}` };
}

/** The URL as a message may show it. */
export const shown = ({ origin, pathname }: URL): string => origin + pathname;
