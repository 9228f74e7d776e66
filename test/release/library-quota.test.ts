import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeEachDatabase } from '../support/databases.js';
import { libraryUser, namesIn, serveLibrary } from '../support/library.js';

const bytes = (kilobytes: number) => Buffer.alloc(kilobytes * 1000, 1);
const binary = { 'content-type': 'application/octet-stream' };
const refusal = /^413 .*quota of 100000 bytes \(--max-library-size\)/;

describeEachDatabase("a library's quota", (dialect) => {
  let service;
  beforeAll(async () => {
    service = await serveLibrary(dialect, ['--max-library-size', '100000']);
  });
  afterAll(() => service.stop());

  const initiation = (fileName, kilobytes) => new URLSearchParams({ fileName, fileSize: String(kilobytes * 1000) });

  test('refuses every way of growing past it, and deleting makes room at once', async () => {
    const user = await libraryUser(service, 'full');
    await user.upload('/a.bin', bytes(60));
    await user.settled('/a.bin');
    const form = new FormData();
    form.set('file', new File([bytes(60)], 'b.bin'));
    const attempts = [
      ['POST', '/content/dam.initiateUpload.json', initiation('b.bin', 60)],
      ['POST', '/api/assets/b.bin', bytes(60), binary],
      ['POST', '/api/assets/*', form],
      ['PUT', '/api/assets/a.bin/renditions/r.bin', bytes(60), binary],
      ['POST', '/api/assets/a.bin/versions'],
      ['COPY', '/api/assets/a.bin', undefined, { 'x-destination': '/api/assets/b.bin' }],
    ];
    for (const attempt of attempts) expect(await user.outcome(...attempt)).toMatch(refusal);
    expect(namesIn(await user.get(''))).toEqual(['a.bin']);

    await user.upload('/a.bin', bytes(70));
    await user.ok('DELETE', '/api/assets/a.bin');
    await user.upload('/b.bin', bytes(100));
    expect(await user.download('/b.bin')).toEqual(bytes(100));
  });

  test('counts unfinished uploads apart, and checks again at completion', async () => {
    const user = await libraryUser(service, 'racing');
    const uploads = [await user.sendParts('/a.bin', bytes(40)), await user.sendParts('/b.bin', bytes(40))];
    const third = await user.outcome('POST', '/content/dam.initiateUpload.json', initiation('c.bin', 40));
    expect(third).toMatch(/^413 Unfinished uploads hold 80000 bytes.*--max-library-size/);

    await user.ok('POST', '/api/assets/other.bin', bytes(40), binary);
    const complete = async ({ completeURI, fields }) =>
      (await user.call('POST', completeURI, new URLSearchParams(fields))).status;
    expect((await Promise.all(uploads.map(complete))).sort()).toEqual([200, 413]);
    await user.ok('DELETE', '/api/assets/other.bin');
    expect(await Promise.all(uploads.map(complete))).toEqual([200, 200]);
  });
});
