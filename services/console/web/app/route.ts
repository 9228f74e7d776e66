import { useSyncExternalStore } from 'react';

type Query = Record<string, string | number | undefined>;

/** The address of a page, for a link: `href(['jobs', id], { state })`. Empty values are left out. */
export function href(path: string[], query: Query = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value || value === 0 ? [[name, String(value)]] : []));
  const search = new URLSearchParams(pairs).toString();
  return `#/${path.map(encodeURIComponent).join('/')}${search && `?${search}`}`;
}

/** With `replace`, the back button skips the present address, as suits a filter that is being typed. */
export function navigate(address: string, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', address);
  dispatchEvent(new HashChangeEvent('hashchange'));
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function subscribe(onChange: () => void): () => void {
  addEventListener('hashchange', onChange);
  return () => removeEventListener('hashchange', onChange);
}

export const useHash = (): string => useSyncExternalStore(subscribe, () => location.hash);

export function parseRoute(hash: string): { path: string[]; query: URLSearchParams } {
  const [, path = '', search = ''] = /^#\/([^?]*)\??(.*)$/s.exec(hash) ?? [];
  return { path: path.split('/').filter(Boolean).map(decoded), query: new URLSearchParams(search) };
}
