import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { createServer as createListener, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { distPath } from '../../../shared/package.js';
import { certificateFor } from './certificate.js';
import { matches, readExpectations, responseBodyOf, type Expectation } from './expectations.js';

const tlsHandshake = 0x16;

export interface MockServer {
  /** Makes Node connect to this server or nowhere, and other programs use it as their proxy. */
  environment: NodeJS.ProcessEnv;
  close(): void;
}

const hasTurnsLeft = ({ times }: Expectation): boolean => times?.unlimited === true || times?.remainingTimes !== 0;

/** Plays every mocked host of one case, over HTTP and HTTPS, on one loopback port. It never forwards a request. */
export async function startMockServer(
  mockFiles: Map<string, string>,
  folder: string,
  log: (text: string) => void,
): Promise<MockServer> {
  const mocks = new Map<string, Expectation[]>();
  for (const [host, file] of mockFiles) mocks.set(host, await readExpectations(file));

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = 'GET', headers } = request;
    const url = new URL(request.url ?? '/', `http://${headers.host ?? 'unknown'}`);
    const asked = { method, url, headers, body: await buffer(request) };
    const found = mocks.get(url.hostname)?.find((it) => hasTurnsLeft(it) && matches(it, asked));
    if (!found) {
      const message = `No mock answers ${method} ${url.hostname}${url.pathname}\n`;
      log(message);
      response.writeHead(mocks.has(url.hostname) ? 404 : 502).end(message);
      return;
    }
    if (found.times?.remainingTimes) found.times.remainingTimes--;
    const { bytes, type } = responseBodyOf(found);
    if (type) response.setHeader('Content-Type', type);
    response.writeHead(found.httpResponse.statusCode, found.httpResponse.headers).end(bytes);
  }
  const onRequest = (request: IncomingMessage, response: ServerResponse): void =>
    void answer(request, response).catch(() => response.destroy());

  const hosts = [...mocks.keys()];
  const certificate = hosts.length ? await certificateFor(hosts) : undefined;
  const plain = createServer(onRequest);
  const secure = createSecureServer({ ...certificate }, onRequest);
  const sockets = new Set<Duplex>();

  function dispatch(socket: Duplex): void {
    sockets.add(socket.on('error', () => undefined));
    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      (first[0] === tlsHandshake ? secure : plain).emit('connection', socket);
      process.nextTick(() => socket.resume());
    });
  }
  plain.on('connect', ({ url = '' }: IncomingMessage, socket: Duplex) => {
    if (mocks.has(url.replace(/:\d+$/, '').toLowerCase())) {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      dispatch(socket);
    } else {
      log(`No mock answers ${url}\n`);
      socket.end('HTTP/1.1 502 No mock for this host\r\n\r\n');
    }
  });

  const trusted = join(folder, 'mocks.pem');
  if (certificate) await writeFile(trusted, certificate.cert);
  const listener = createListener(dispatch);
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const { port } = listener.address() as AddressInfo;
  const each = (names: string[], value: string) => Object.fromEntries(names.map((name) => [name, value]));
  const proxies = ['http_proxy', 'https_proxy', 'all_proxy'].flatMap((name) => [name, name.toUpperCase()]);
  return {
    environment: {
      NODE_OPTIONS: `--import=${pathToFileURL(distPath('workers/sdk/process/offline.js')).href}`,
      WORKER_TEST_MOCKS: JSON.stringify({ port, hosts }),
      ...each(proxies, `http://127.0.0.1:${port}`),
      ...(certificate &&
        each(['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'REQUESTS_CA_BUNDLE'], trusted)),
    },
    close() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
