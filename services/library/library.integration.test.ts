import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../shared/store/open.js';
import { describeEachDatabase, newDatabaseLocation } from '../../test/support/databases.js';
import { libraryFormats } from '../cli/wiring/library.js';
import { openChangeJournal } from './changes/journal.js';
import { createAsset, putRendition } from './files/binary.js';
import { findFile } from './files/files.js';
import { openLibrary } from './index.js';
import { runOf, targetKey } from './processing/runs.js';
import { applyResult } from './processing/apply-result.js';
import { search } from './search/search.js';
import { blockSize, countChild, listChildren } from './tree/children.js';
import { findByPath } from './tree/find.js';
import { blankNode, rowOf } from './tree/node.js';

const actor = { clientId: 'me', name: 'me' };
const jpeg = { key: 'binary', mimeType: 'image/jpeg', size: 1 };

describeEachDatabase('the library', (dialect) => {
  let databases, library, rival;

  beforeAll(async () => {
    const location = await newDatabaseLocation(dialect);
    // Only PostgreSQL is shared by several coordinators.
    databases = await Promise.all((dialect === 'postgres' ? [1, 2] : [1]).map(() => openDatabase(location)));
    [library, rival = library] = await Promise.all(databases.map((database) => openLibrary(database, libraryFormats)));
  });
  afterAll(() => Promise.all(databases.map((database) => database.close())));

  const write = (org, work) => library.repository.write(org, actor, work);

  test('a page of changes fills up, however many commits it spans and however few pass its filter', async () => {
    for (let n = 1; n <= 250; n++) {
      await library.change('sparse', actor, async (tx) => tx.emit({ type: 'WORKFLOW_STARTED', path: `/${n}` }));
    }
    expect(await library.read('sparse').readChanges(0, 200)).toHaveLength(200);
    const view = (event) => (['/1', '/120', '/240'].includes(event.path) ? event : undefined);
    const journal = openChangeJournal(library.repository, { db: library.repository.db, orgId: 'sparse' }, view);
    const { last } = await journal.bounds();
    async function page(limit) {
      const { entries, through } = await journal.read(0, limit);
      return [entries.map(({ event }) => event.path), last - through];
    }
    expect(await page(100)).toEqual([['/1', '/120', '/240'], 0]);
    expect(await page(2)).toEqual([['/1', '/120'], 130]);
  });

  test('a listing gives the same page as a plain slice, across blocks, gaps and hidden assets', async () => {
    const child = fc.record({
      gap: fc.constantFrom(1, 1, 2, blockSize - 1, blockSize, 3 * blockSize),
      type: fc.constantFrom('asset', 'folder'),
      onTime: fc.constantFrom(null, null, 50, 100, 150),
      offTime: fc.constantFrom(null, null, 50, 100, 150),
    });
    const listing = fc.record({
      offset: fc.nat(14),
      limit: fc.nat(6),
      type: fc.constantFrom(undefined, 'asset'),
      onAt: fc.constantFrom(undefined, 100),
    });
    let round = 0;
    const property = fc.asyncProperty(
      fc.array(child, { maxLength: 20, size: 'max' }),
      fc.array(listing, { minLength: 5 }),
      (children, listings) =>
        write(`paging ${round++}`, async (writer) => {
          const root = await findByPath(writer, '/content/dam');
          let ordinal = 0;
          const nodes = children.map(({ gap, ...facts }) => {
            const name = String((ordinal += gap));
            return {
              ...blankNode(0, ''),
              ...facts,
              id: writer.newId(),
              parentId: root.id,
              name,
              path: `/content/dam/${name}`,
              ordinal,
            };
          });
          for (const node of nodes) {
            await writer.db.insertInto('library_nodes').values(rowOf(node, writer.orgId)).execute();
            await countChild(writer, node, 1);
          }
          for (const { offset, limit, type, onAt } of listings) {
            const shown = nodes.filter(
              (it) => (!type || it.type === type) && (!onAt || (it.onTime !== 150 && [null, 150].includes(it.offTime))),
            );
            const page = await listChildren(writer, root, { offset, limit, type, onAt });
            expect(page).toEqual({ total: shown.length, nodes: shown.slice(offset, offset + limit) });
          }
        }),
    );
    await fc.assert(property, { seed: 8, numRuns: 25 });
  });

  test('writers in two processes leave a journal with no gap, and a failed transaction leaves nothing', async () => {
    const outcomes = await Promise.allSettled(
      Array.from({ length: 30 }, (_, n) =>
        (n % 2 ? library : rival).change('race', actor, async (tx) => {
          await tx.ensureFolder(`/content/dam/shared/${n}`);
          if (n % 10 === 0) throw new Error('undone');
        }),
      ),
    );
    expect(outcomes.filter(({ status }) => status === 'rejected')).toHaveLength(3);
    const entries = await library.read('race').readChanges(0, 100);
    expect(entries.map(({ position }) => position)).toEqual(Array.from({ length: 28 }, (_, n) => n + 1));
    expect(await library.read('race').byPath('/content/dam/shared/10')).toBeUndefined();
  });

  test('search folds case and accents, finds beginnings and pieces, and counts each node once', async () => {
    const names = [
      'Straße_Öl.jpg',
      'IMG1234.jpg',
      'redCar.jpg',
      'sun sunny sunset.jpg',
      '東京タワー.jpg',
      'Ωμέγας.jpg',
    ];
    for (const name of names) await write('words', (writer) => createAsset(writer, `/content/dam/${name}`, jpeg));
    const reader = await library.repository.read('words');
    const found = async (text) =>
      (await search(reader, { text, path: '/content/dam', offset: 0, limit: 10 })).nodes.map(({ name }) => name);
    const queries = ['STRASSE o\u0308l', '1234', 'car red', 'su', 'タワー 京', 'ΩΜΕΓΑΣ'];
    for (const [index, text] of queries.entries()) expect(await found(text)).toEqual([names[index]]);
    for (const text of ['sun car', "%' or 1=1 --", '\0', '']) expect(await found(text)).toEqual([]);
    expect(await found('jpg')).toEqual(names);
  });

  test('frequent words that seldom meet are found under each of their endings, and so are those that often do', async () => {
    const names = ['sea hill', 'seaside hill', 'sea hills', 'seaside', 'sea'];
    await write('frequent', async (writer) => {
      for (const name of names) await createAsset(writer, `/content/dam/${name}`, jpeg);
      // Entries of removed nodes, which make the words frequent and match nothing.
      const entry = { org_id: 'frequent', in_properties: 1, in_text: 0 };
      const entries = Array.from({ length: 1000 }, (_, n) =>
        [n % 2 ? 'sea' : 'hill', 'jpeg'].map((term) => ({ ...entry, node_id: `gone${n}`, term })),
      );
      await writer.db.insertInto('library_terms').values(entries.flat()).execute();
    });
    const reader = await library.repository.read('frequent');
    const found = async (text, offset = 0) =>
      (await search(reader, { text, path: '/content/dam', offset, limit: 10 })).nodes.map(({ name }) => name);
    expect(await found('hil sea')).toEqual(names.slice(0, 3));
    expect(await found('hill sea jpeg', 1)).toEqual(names.slice(1, 3));
    expect(await found('hill jpeg')).toEqual(names.slice(0, 3));
  });

  const runsOf = async (org) =>
    (
      await library.repository.db
        .selectFrom('library_runs')
        .selectAll()
        .where('org_id', '=', org)
        .orderBy('id')
        .execute()
    ).map(runOf);

  /** Ends each rendition of a run: with that error, or with a file. */
  const end = (org, run, error?) =>
    write(org, async (writer) => {
      for (const index of run.plan.keys()) {
        const file = { ...jpeg, key: targetKey(run.id, index), runId: run.id };
        await applyResult(writer, { runId: run.id, index, ...(error ? { error } : { file }) });
      }
    });

  test('a job that cannot reach the blob store is made again with new URLs, but not for ever', async () => {
    const { id } = await write('retry', (writer) => createAsset(writer, '/content/dam/a.jpg', jpeg));
    const error = { reason: 'GenericError', message: 'The connection was refused', failedTransfer: 'source' };
    for (const state of ['processing', 'processing', 'failed']) {
      const [run] = await runsOf('retry');
      await end('retry', run, error);
      expect((await library.read('retry').byId(id)).processing.state).toBe(state);
    }
    expect(await runsOf('retry')).toEqual([]);
    const [failure] = (await library.read('retry').byId(id)).processing.failures;
    expect(failure).toEqual({ rendition: expect.any(String), reason: error.reason, message: error.message });
  });

  test("a worker's own error is final, even in the words of a failed transfer", async () => {
    const { id } = await write('final', (writer) => createAsset(writer, '/content/dam/a.jpg', jpeg));
    const [run] = await runsOf('final');
    await end('final', run, { reason: 'GenericError', message: 'Could not download the source of my own' });
    expect((await library.read('final').byId(id)).processing.state).toBe('failed');
  });

  test("processing that began earlier does not replace a client's rendition", async () => {
    const name = 'cq5dam.thumbnail.48.48.png';
    const node = await write('own', (writer) => createAsset(writer, '/content/dam/a.jpg', jpeg));
    await write('own', (writer) => putRendition(writer, node, name, { ...jpeg, key: 'mine' }));
    await end('own', (await runsOf('own'))[0]);
    expect((await findFile(await library.repository.read('own'), node.id, name)).blob_key).toBe('mine');
    expect((await library.read('own').byId(node.id)).processing.state).toBe('processed');
  });

  test('a slow run does not undo a later one, a repeated result counts once, and each end names its own actor', async () => {
    const { id } = await write('order', (writer) => createAsset(writer, '/content/dam/a.jpg', jpeg));
    await library.change('order', { clientId: 'flow', name: 'flow', userData: 'step' }, (tx) => tx.process(id));
    const [first, second] = await runsOf('order');
    await end('order', second);
    expect((await library.read('order').byId(id)).processing.state).toBe('processing');
    for (const run of [first, second]) await end('order', run);

    const file = await findFile(await library.repository.read('order'), id, 'cq5dam.thumbnail.48.48.png');
    expect(file.run_id).toBe(second.id);
    const ends = (await library.read('order').readChanges(0, 100)).filter(
      ({ event }) => event.type === 'PROCESSING_ENDED',
    );
    expect(ends.map(({ event }) => [event.clientId, event.userData, event.info.cause])).toEqual([
      ['flow', 'step', 'reprocess'],
      ['me', undefined, 'upload'],
    ]);
  });
});
