/** The service's address as this browser reaches it, with any path prefix of a proxy. */
export const serviceUrl = new URL('..', location.href).href.replace(/\/$/, '');

// Services behind one proxy share an origin, and so its storage. A browser may also refuse storage altogether.
const keyOf = (name: string): string => `renditor:${serviceUrl}:${name}`;

export function loadSetting(name: string): string | undefined {
  try {
    return localStorage.getItem(keyOf(name)) ?? undefined;
  } catch {
    return undefined;
  }
}

export function saveSetting(name: string, value: string | undefined): void {
  try {
    if (value === undefined) localStorage.removeItem(keyOf(name));
    else localStorage.setItem(keyOf(name), value);
  } catch {
    // Without storage, the setting lasts only until the page is closed.
  }
}
