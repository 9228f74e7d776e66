import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

export const sha1 = (bytes: Uint8Array) => createHash('sha1').update(bytes).digest('hex');

/** Runs before each request is served. True means that it has dealt with the request itself. */
export type Interference = (request: IncomingMessage, response: ServerResponse) => unknown;

/** A blob store in memory on loopback, which a test can make slow or faulty. */
export async function startMemoryStore() {
  const blobs = new Map<string, Buffer>();
  const counts = new Map<string, number>();
  const gates = new Map<string, Promise<void>>();
  const hooks: { interfere?: Interference; onPut?: (name: string, bytes: Buffer) => void } = {};

  async function answer(request: IncomingMessage, response: ServerResponse) {
    const name = (request.url ?? '').slice(1).replace(/\?.*/, '');
    const call = `${request.method ?? ''} ${name}`;
    counts.set(call, (counts.get(call) ?? 0) + 1);
    await gates.get(name);
    if ((await hooks.interfere?.(request, response)) === true) return;
    if (request.method === 'PUT') {
      const chunks: Buffer[] = [];
      for await (const chunk of request) chunks.push(chunk as Buffer);
      if (hooks.onPut) hooks.onPut(name, Buffer.concat(chunks));
      else blobs.set(name, Buffer.concat(chunks));
      response.writeHead(201).end();
    } else if (blobs.has(name)) response.end(blobs.get(name));
    else response.writeHead(404).end();
  }

  const server = createServer(
    { keepAliveTimeout: 60_000 },
    (request, response) => void answer(request, response).catch(() => response.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = (name: string) => `http://${host}/${name}`;

  return {
    /** The value for `--allow-host`. */
    host,
    url,
    blobs,
    hooks,
    put(name: string, bytes: Buffer) {
      blobs.set(name, bytes);
      return url(name);
    },
    /** How many such requests have come, as in `count('GET', 'photo.jpg')`. */
    count: (method: string, name: string) => counts.get(`${method} ${name}`) ?? 0,
    /** Holds the requests for a blob until the returned function is called. */
    hold(name: string) {
      let open = (): void => undefined;
      gates.set(name, new Promise((resolve) => (open = resolve)));
      return () => {
        gates.delete(name);
        open();
      };
    },
    stop() {
      server.closeAllConnections();
      server.close();
    },
  };
}

export type MemoryStore = Awaited<ReturnType<typeof startMemoryStore>>;
