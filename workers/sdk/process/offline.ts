// Preloaded into every Node process of a test case. A connection to a mocked host goes to the mock server; any other
// connection, name lookup or datagram fails before anything is sent.
import dgram from 'node:dgram';
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';

const mocks = JSON.parse(process.env.WORKER_TEST_MOCKS ?? '{"port":0,"hosts":[]}') as { port: number; hosts: string[] };
const loopback = '127.0.0.1';

type Callable = (this: unknown, ...given: unknown[]) => unknown;

function replace(holder: object, name: string, wrap: (original: Callable) => Callable): void {
  const methods = holder as Record<string, Callable>;
  methods[name] = wrap(methods[name] as Callable);
}

function blocked(host: unknown): Error {
  const message = `Tests run offline, and ${String(host)} has no mock: add mock-${String(host)}.json to the case`;
  console.error(message);
  return Object.assign(new Error(message), { code: 'ERR_NO_MOCK' });
}

const isMocked = (host: unknown): boolean => mocks.hosts.includes(String(host).toLowerCase());

/** `connect` takes options, a port and a host, a path, or the array into which `net.connect` has put those. */
function optionsOf([first, second]: unknown[]): { host?: string; port?: unknown; path?: unknown } {
  if (typeof first === 'object' && first !== null) return first;
  if (Number.isNaN(Number(first))) return { path: first };
  return { port: first, host: typeof second === 'string' ? second : undefined };
}

replace(net.Socket.prototype, 'connect', (connect) => {
  return function (...given) {
    const list = Array.isArray(given[0]) ? (given[0] as unknown[]) : given;
    const options = optionsOf(list);
    const host = options.host ?? 'localhost';
    if (options.path || (host === loopback && Number(options.port) === mocks.port)) return connect.apply(this, given);
    // A lookup that fails ends the attempt in the way that every HTTP client already handles.
    const refuse: net.LookupFunction = (_name, _options, done) => process.nextTick(done, blocked(host));
    const detour = isMocked(host) ? { host: loopback, port: mocks.port } : { host: 'no-mock.invalid', lookup: refuse };
    const listeners = list.filter((it) => typeof it === 'function');
    return connect.call(this, { ...options, family: undefined, ...detour }, ...listeners);
  };
});

/** Fails through the callback if there is one, and as a promise otherwise. */
function failLookup(name: unknown, ...rest: unknown[]): unknown {
  const callback = rest.at(-1);
  if (typeof callback !== 'function') return Promise.reject(blocked(name));
  process.nextTick(callback, blocked(name));
  return undefined;
}

for (const api of [dns, dns.promises]) {
  replace(api, 'lookup', (lookup) => (name, ...rest) => {
    if (isMocked(name)) return lookup(loopback, ...rest);
    return name === 'localhost' || net.isIP(String(name)) ? lookup(name, ...rest) : failLookup(name, ...rest);
  });
  for (const holder of [api, api.Resolver.prototype]) {
    const queries = Object.getOwnPropertyNames(holder).filter((name) => /^(resolve|reverse|lookupService)/.test(name));
    for (const name of queries) replace(holder, name, () => failLookup);
  }
}

replace(dgram.Socket.prototype, 'send', () => () => {
  throw new Error('Tests run offline, and no datagram can be sent');
});

syncBuiltinESMExports();
