import { expect, onTestFinished, test } from 'vitest';
import { generatedPhoto } from '../support/generated-photo.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';

test('a client that fills the built-in store is refused by name of the setting, and others go on', async () => {
  const service = await serve({ dataDir: scratch(), args: ['--max-blob-storage', '1MB'] });
  onTestFinished(() => service.stop());
  const [greedy, other] = await Promise.all([service.client('greedy'), service.client('other')]);
  const photo = await generatedPhoto(60, 40).jpeg().toBuffer();
  const source = `data:image/jpeg;base64,${photo.toString('base64')}`;
  async function render(client) {
    const [{ putUrl }] = await client.createBlobs();
    return (await client.process({ source, renditions: [{ fmt: 'png', target: putUrl }] }))[0];
  }

  await greedy.upload(new Blob([Buffer.alloc(1024 ** 2)]));
  await expect(greedy.upload(new Blob(['x']))).rejects.toThrow('--max-blob-storage');
  expect(await render(greedy)).toMatchObject({
    errorReason: 'GenericError',
    errorMessage: expect.stringContaining('quota for temporary blobs (--max-blob-storage)'),
  });
  expect(await render(other)).toMatchObject({ type: 'rendition_created' });

  await service.stop('SIGKILL');
  await service.start();
  await expect.poll(() => greedy.upload(new Blob(['x'])).catch(String)).toContain('--max-blob-storage');
});
