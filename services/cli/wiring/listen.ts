import { once, setMaxListeners } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { createAppServer } from '../../../shared/http/app.js';
import { UsageError } from '../options.js';

/** How long requests under way may finish once the server closes. */
const graceMs = 5000;

const loopbackFor = new Map([
  ['0.0.0.0', '127.0.0.1'],
  ['::', '::1'],
]);

/** Binds the port before the routes exist, since they need its number. Requests wait until `serve` is called. */
export async function listen(host: string, port: number) {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);

  // An upload may take hours, so only silence ends a request. Idle connections outlast a load balancer's usual minute.
  const { server, serve } = createAppServer({ requestTimeout: 0, headersTimeout: 70_000, keepAliveTimeout: 65_000 });
  server.setTimeout(5 * 60_000);
  await once(server.listen({ host, port, backlog: 4096 }), 'listening').catch((error: unknown) => {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UsageError(
      code === 'EADDRINUSE'
        ? `Port ${port} of ${host} is in use. Choose another with --port.`
        : `Cannot listen on ${host}:${port}: ${message}`,
    );
  });
  const reachable = loopbackFor.get(host) ?? host;

  return {
    /** How this machine reaches the server. */
    url: `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${(server.address() as AddressInfo).port}`,
    listensEverywhere: loopbackFor.has(host),
    closing: closing.signal,
    serve,
    async close(): Promise<void> {
      closing.abort();
      // A reader whose held poll has just ended would otherwise poll again and again on its open connection.
      server.prependListener('request', (_request, response) => response.setHeader('Connection', 'close'));
      const idle = setInterval(() => server.closeIdleConnections(), 20);
      const all = setTimeout(() => server.closeAllConnections(), graceMs);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(idle);
      clearTimeout(all);
    },
  };
}
