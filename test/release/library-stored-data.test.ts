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
  test('opens whole, and its unfinished processing goes on', async () => {
    const dataDir = scratch();
    const databaseUrl = dialect === 'postgres' ? await newPostgresUrl() : undefined;
    cpSync(fixture('blobs'), join(dataDir, 'blobs'), { recursive: true });
    if (databaseUrl) {
      const connection = new pg.Client(databaseUrl);
      await connection.connect();
      await connection.query(readFileSync(fixture('version-1.sql'), 'utf8')).finally(() => connection.end());
    } else cpSync(fixture('version-1.sqlite'), join(dataDir, 'renditor.db'));
    const service = await serve({ dataDir, databaseUrl, args: ['--library', '--retention', '36500d'] });
    onTestFinished(() => service.stop());
    const user = await libraryUser(service, 'editor', '--org', 'fixture@AdobeOrg');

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
});
