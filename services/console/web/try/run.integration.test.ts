import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { RenditorClient } from '../../../../shared/client/index.js';
import { upload } from './run.js';

async function listen(handler: RequestListener): Promise<string> {
  const server = createServer(handler);
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

const token = `header.${btoa(JSON.stringify({ client_id: 'app', org: 'org', iat: 0, exp: 60 }))}.signature`;

it('blames the blob store for a network failure only when the service itself answered', async () => {
  const broken = await listen((request) => request.socket.destroy());
  const blobs = [{ putUrl: `${broken}/blob?signature=secret` }];
  const service = await listen((_, response) => response.end(JSON.stringify({ blobs })));
  const uploadTo = (url: string) =>
    upload(new RenditorClient({ url, getToken: async () => token, retryForMs: 0 }), new File(['a'], 'a.txt'), 100);

  await expect(uploadTo(service)).rejects.toMatchObject({
    message: expect.stringContaining('The blob store did not take the upload'),
    cause: { unreachableUrl: `${broken}/blob` },
  });
  await expect(uploadTo(broken)).rejects.toMatchObject({ name: 'RenditorError', unreachableUrl: `${broken}/blobs` });
});
