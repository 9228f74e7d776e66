import { unescape } from 'node:querystring';
import { GenericError } from '../../../shared/protocol/errors.js';
import { isAllowedHost } from '../../../shared/transfer/index.js';

/** The name of the worker that a URL's path ends in. */
export const lastSegmentOf = (path: string): string => unescape(path.split('/').findLast(Boolean) ?? '');

export interface Whereabouts {
  publicUrl?: string;
  allowHosts: string[];
}

/** What a rendition's `worker` means: the name of a worker of ours, or the URL of a remote one. */
export function locateWorker(worker: string, { publicUrl, allowHosts }: Whereabouts): string | URL {
  if (!/^[a-z][\w+.-]*:\/\//i.test(worker)) return worker;
  if (!/^https?:/i.test(worker) || !URL.canParse(worker)) {
    throw new GenericError(`The worker ${worker} is neither a name nor an https URL`);
  }
  const url = new URL(worker);
  if (publicUrl && url.href.startsWith(new URL(publicUrl).href.replace(/\/?$/, '/')))
    return lastSegmentOf(url.pathname);
  if (url.protocol === 'http:' && !isAllowedHost({ allowHosts, allowPrefixes: [] }, url)) {
    throw new GenericError(`A remote worker's URL must be https, unless the service has --allow-host ${url.host}`);
  }
  return url;
}
