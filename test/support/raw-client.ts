/** Calls the service with plain fetch, so that a test sees statuses and headers as they are. */
export async function rawClient(integration, scope?: string) {
  const { url, CLIENT_ID, CLIENT_SECRETS, ORG_ID } = integration;
  const form = {
    grant_type: 'client_credentials',
    client_id: CLIENT_ID,
    client_secret: CLIENT_SECRETS[0],
    ...(scope && { scope }),
  };
  const { access_token } = await (
    await fetch(`${url}/ims/token/v3`, { method: 'POST', body: new URLSearchParams(form) })
  ).json();
  const own = { authorization: `Bearer ${access_token}`, 'x-api-key': CLIENT_ID, 'x-gw-ims-org-id': ORG_ID };

  /** A header set to undefined is left out. A body that is no string or buffer is sent as JSON. */
  function open(method: string, path: string, { body = undefined as unknown, headers = {}, signal = undefined } = {}) {
    const sent = Object.entries({ ...own, 'content-type': 'application/json', ...headers }).filter(
      ([, value]) => value !== undefined,
    );
    const bytes = typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body;
    return fetch(new URL(path, url), { method, headers: sent, body: bytes, signal });
  }

  async function call(method: string, path: string, options = {}) {
    const response = await open(method, path, options);
    const text = await response.text();
    const body = response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
    const next = /<([^>]+)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
    return { status: response.status, headers: response.headers, body, next };
  }

  /** Follows next links from a journal URL until it has that many events. */
  async function read(from: string, count: number) {
    const entries = [];
    for (let link = `${from}${from.includes('?') ? '&' : '?'}wait=5`; entries.length < count;) {
      const page = await call('GET', link);
      if (page.status > 204) throw new Error(`The journal answered ${page.status}`);
      entries.push(...(page.body.events ?? []));
      link = page.next;
    }
    return entries;
  }

  return {
    token: access_token,
    open,
    call,
    read,
    register: async () => (await call('POST', '/register')).body.journal,
  };
}
