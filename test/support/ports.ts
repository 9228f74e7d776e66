import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** A free loopback port below the range that the system gives to outgoing connections, so it stays free for a restart. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(15_000, 32_000);
    const free = await new Promise((resolve) => {
      const server = createServer().once('error', () => resolve(false));
      server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}
