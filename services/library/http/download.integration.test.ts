import { expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../../shared/store/open.js';
import { newDatabaseLocation } from '../../../test/support/databases.js';
import { startDiskBlobs } from '../../../test/support/disk-blobs.js';
import { libraryFormats } from '../../cli/wiring/library.js';
import { createAsset, putRendition } from '../files/binary.js';
import { collectGarbage } from '../files/garbage.js';
import { openLibrary } from '../index.js';
import { sendRendition } from './download.js';

test('a download that a replacement overtakes gives the new bytes, and one whose blob is lost fails', async () => {
  const { signal } = new AbortController();
  const { app, url, store, stop } = await startDiskBlobs(1000);
  onTestFinished(stop);
  const database = await openDatabase(await newDatabaseLocation('sqlite'));
  onTestFinished(() => database.close());
  const { repository } = await openLibrary(database, libraryFormats);
  const write = (work) => repository.write('org', { clientId: 'me', name: 'me' }, work);
  const node = await write((writer) =>
    createAsset(writer, '/content/dam/a.txt', { key: 'a', mimeType: 'text/plain', size: 1 }),
  );

  async function setRendition(key: string) {
    await store.write(key, Buffer.from(key), 'text/plain', signal);
    await write((writer) => putRendition(writer, node, 'note.txt', { key, mimeType: 'text/plain', size: key.length }));
    await collectGarbage(repository, store, signal);
  }
  async function read(key: string, ...rest) {
    if (key === 'old') await setRendition('newer');
    return store.read(key, ...rest);
  }
  app.get('/note', async (request, response) => {
    response.locals.closing = signal;
    const exchange = { request, response, blobs: { read }, reader: await repository.read('org') };
    await sendRendition(exchange, node, 'note.txt').catch((error) => response.send(error.name));
  });
  const download = async () => (await fetch(`${url}/note`)).text();

  await setRendition('old');
  expect(await download()).toBe('newer');
  await store.delete('newer', signal);
  expect(await download()).toBe('BlobNotFoundError');
});
