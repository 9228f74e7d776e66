import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { describeEachDatabase, newPostgresUrl } from '../support/databases.js';
import { colourOf, libraryUser, namesIn } from '../support/library.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';

const fixture = (name) => join(import.meta.dirname, '../fixtures/library', name);

describeEachDatabase('a library of schema version 1', (dialect) => {
  async function open(...args: string[]) {
    const dataDir = scratch();
    const databaseUrl = dialect === 'postgres' ? await newPostgresUrl() : undefined;
    cpSync(fixture('blobs'), join(dataDir, 'blobs'), { recursive: true });
    if (databaseUrl) {
      const connection = new pg.Client(databaseUrl);
      await connection.connect();
      await connection.query(readFileSync(fixture('version-1.sql'), 'utf8')).finally(() => connection.end());
    } else cpSync(fixture('version-1.sqlite'), join(dataDir, 'renditor.db'));
    const service = await serve({ dataDir, databaseUrl, args: ['--library', '--retention', '36500d', ...args] });
    onTestFinished(() => service.stop());
    return libraryUser(service, 'editor', '--org', 'fixture@AdobeOrg');
  }

  test('opens whole, and its unfinished processing goes on', async () => {
    const user = await open();

    expect(namesIn(await user.settled('/waiting.png'))).toContain('cq5dam.thumbnail.48.48.png');
    expect(await user.ok('GET', '/api/library/reprocess')).toMatchObject({
      reprocessing: [{ state: 'done', done: 1 }],
    });
    for (const [path, answer] of Object.entries(JSON.parse(readFileSync(fixture('expected.json'), 'utf8')))) {
      expect(await user.ok('GET', path)).toMatchObject(answer);
    }
    expect(await colourOf(await user.download('/photos/été.png'))).toEqual([0, 0, 255]);
    expect(await colourOf(await user.download('/photos/été.png/versions/1'))).toEqual([255, 0, 0]);
    expect(await user.search('summer')).toEqual(['été.png', 'waiting.png']);
  });

  test('counts against the quota to the byte, and can be emptied while it is over it', async () => {
    const user = await open('--max-library-size', '1');
    async function storedBytes() {
      const fields = new URLSearchParams({ fileName: 'new.png', fileSize: '2' });
      const refusal = await user.outcome('POST', '/content/dam.initiateUpload.json', fields);
      return Number(/^413 The library holds (-?\d+) bytes/.exec(refusal)[1]);
    }
    async function bytesIn(path: string) {
      const entity = await user.get(path);
      let bytes = 0;
      if (entity.class.includes('assets/folder')) {
        for (const name of namesIn(await user.get(path, '?includeOff=true'))) bytes += await bytesIn(`${path}/${name}`);
        return bytes;
      }
      const states = [entity];
      for (const name of namesIn(await user.get(`${path}/versions`)))
        states.push(await user.get(`${path}/versions/${name}`));
      return states.flatMap(({ entities }) => entities).reduce((sum, { properties }) => sum + properties.size, 0);
    }

    const { processing } = (await user.settled('/waiting.png')).properties;
    expect(processing.failures[0].message).toContain('--max-library-size');
    expect(await storedBytes()).toBe(await bytesIn(''));
    expect(await storedBytes()).toBeGreaterThan(1000);
    for (const name of namesIn(await user.get(''))) await user.ok('DELETE', user.api(`/${name}`));
    expect(await storedBytes()).toBe(0);
  });
});
