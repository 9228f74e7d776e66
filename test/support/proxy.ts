import { once } from 'node:events';
import { createServer, type IncomingMessage, request as forward } from 'node:http';
import type { AddressInfo } from 'node:net';

/** Answer with a status, never pass the request on, pass it on and lose its answer, or cut the answer short. */
export type Fault = number | 'drop' | 'lose-answer' | 'cut-answer' | undefined;

/** A loopback reverse proxy, which may strip a path prefix and may misbehave. Set `upstream` before the first request. */
export async function startProxy({ prefix = '', upstream = '' } = {}) {
  const proxy = {
    url: '',
    upstream,
    /** Each request as `METHOD /path`. */
    seen: [] as string[],
    fault: (_request: IncomingMessage): Fault => undefined,
    stop: () => void server.close().closeAllConnections(),
  };

  // It passes on the service's Keep-Alive header, so it must keep an idle connection for as long.
  const server = createServer({ keepAliveTimeout: 65_000 }, (request, response) => {
    const { method, url = '', headers } = request;
    proxy.seen.push(`${method} ${url.split('?')[0]}`);
    const fault = url.startsWith(prefix) ? proxy.fault(request) : 404;
    if (fault === 'drop') return void response.destroy();
    if (typeof fault === 'number')
      return void response.writeHead(fault, fault === 429 ? { 'retry-after': 1 } : {}).end();

    const onward = forward(proxy.upstream + url.slice(prefix.length), { method, headers, agent: false }, (answer) => {
      if (fault === 'lose-answer') return void response.destroy();
      response.writeHead(answer.statusCode, answer.headers);
      if (fault !== 'cut-answer') return void answer.on('error', () => response.destroy()).pipe(response);
      answer.once('data', (chunk) => response.write(chunk.subarray(0, 5), () => response.destroy()));
      answer.once('end', () => answer.statusCode === 204 && response.end());
    });
    response.once('close', () => onward.destroy());
    request.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`;
  return proxy;
}

/** Plays these faults, one for each request that matches, and then behaves. */
export function inTurn(pattern: RegExp, ...faults: Fault[]) {
  return ({ method, url }: IncomingMessage) => (pattern.test(`${method} ${url}`) ? faults.shift() : undefined);
}
