// A route is pinned as a request for something in the pinned state, so that a 404 can only mean that the route is gone.
import { connect } from './release.js';
import type { State } from './state.js';

export interface Probe {
  /** The method and the path's template. */
  route: string;
  /** The method and a real path. */
  request: string;
  /** Sent with no token, because the state has nothing for the route to find. A 401 then shows that it is served. */
  anonymous?: true;
  status: number;
}

/** Routes that are served, but that the OpenAPI document does not list. */
const unlisted = [
  'GET /',
  'GET /console',
  'GET /console/',
  'HEAD /blobs/{key}',
  'OPTIONS /blobs/{key}',
  'COPY /api/assets/{path}',
  'MOVE /api/assets/{path}',
  'GET /api/assets/{path}/renditions.json',
  'GET /api/assets/{path}/comments/{id}',
  'POST /api/assets/{path}/comments/*',
  'GET /api/assets/{path}/versions/{version}/renditions/{name}',
  'GET /bin/workflow/inbox.json',
  'GET /etc/workflow/models.json',
  'GET /etc/workflow/launchers.json',
  'GET /etc/workflow/instances/{id}/history.json',
];

const isServed = (status: number): boolean => status !== 404 && status !== 405 && status < 500;

/** Reads come first, and removals last with parts before their owners, so that each request finds what it names. */
function rank(route: string): number {
  if (route === 'POST /unregister') return 3;
  if (route.startsWith('DELETE')) return 2 + 1 / route.length;
  return /^(GET|HEAD) /.test(route) ? 0 : 1;
}

async function statusOf(url: string, state: State, { request, anonymous }: Omit<Probe, 'status'>): Promise<number> {
  const [method = '', path = ''] = request.split(' ');
  const response = await connect(url, anonymous ? undefined : state.accounts.active).send(method, path);
  await response.arrayBuffer();
  return response.status;
}

export async function recordRoutes(url: string, state: State): Promise<Probe[]> {
  const { paths } = await connect(url).json<{ paths: Record<string, object> }>('GET', '/openapi.json');
  const listed = Object.entries(paths).flatMap(([path, item]) =>
    Object.keys(item)
      .filter((key) => /^(get|head|post|put|patch|delete|options)$/.test(key))
      .map((method) => `${method.toUpperCase()} ${path}`),
  );
  const probes = [];
  for (const route of [...new Set([...listed, ...unlisted])].sort((a, b) => rank(a) - rank(b))) {
    const request = Object.entries(state.examples)
      .reduce((text, [template, example]) => text.replace(template, example), route)
      .replace(/\{\w+\}/g, 'example');
    let probe: Omit<Probe, 'status'> = { route, request };
    let status = await statusOf(url, state, probe);
    if (!isServed(status)) status = await statusOf(url, state, (probe = { ...probe, anonymous: true }));
    if (!isServed(status)) throw new Error(`${request} answered ${status}. Give the state an example for ${route}.`);
    probes.push({ ...probe, status });
  }
  return probes;
}

/** Repeats the probes against a service that has opened `state`. One that succeeded in the release must still do so. */
export async function findLostRoutes(url: string, state: State, probes: Probe[]): Promise<string[]> {
  const lost = [];
  for (const probe of probes) {
    const status = await statusOf(url, state, probe);
    if (probe.status < 400 ? status >= 400 : !isServed(status)) {
      lost.push(`${probe.route} answered ${probe.status}, and now answers ${status}`);
    }
  }
  return lost;
}
