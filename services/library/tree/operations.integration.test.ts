import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openDatabase } from '../../../shared/store/open.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { describeEachDatabase, newDatabaseLocation } from '../../../test/support/databases.js';
import { libraryFormats } from '../../cli/wiring/library.js';
import { createAsset, storeUpload } from '../files/binary.js';
import { addComment, listComments } from '../files/comments.js';
import { storedBytesOf } from '../files/files.js';
import { openLibrary } from '../index.js';
import { findOperation } from '../store/operations.js';
import { listChildren } from './children.js';
import { findByPath } from './find.js';
import { advanceOperation, startCopy, startDelete, startMove } from './operations.js';
import { ensureFolder } from './save.js';

const actor = { clientId: 'me', name: 'me' };
const file = (size = 10) => ({ key: 'binary', mimeType: 'image/jpeg', size });
const dam = (path) => `/content/dam${path}`;
const contents = ['/x', '/x/deep', '/x/deep/3.jpg', '/x/2.jpg', '/x y', '/0.jpg', '/1.jpg'];

// Every step gets a transaction of its own, so that a small tree behaves like a large one.
vi.spyOn(TimeSlice.prototype, 'isOver').mockReturnValue(true);

describeEachDatabase('a copy, move or delete in slices', (dialect) => {
  let databases, libraries;
  let orgs = 0;

  beforeAll(async () => {
    const location = await newDatabaseLocation(dialect);
    databases = await Promise.all((dialect === 'postgres' ? [1, 2] : [1]).map(() => openDatabase(location)));
    libraries = await Promise.all(databases.map((it) => openLibrary(it, libraryFormats, { quotaBytes: 100 })));
  });
  afterAll(() => Promise.all(databases.map((database) => database.close())));

  /** A new organisation whose folder `/a` holds `contents`, 40 bytes in all. */
  async function setUp() {
    const org = `org${orgs++}`;
    const [library] = libraries;
    const { repository } = library;
    const reader = await repository.read(org);
    const write = (work) => repository.write(org, actor, work);
    const find = (path, from = reader) => findByPath(from, dam(path));
    const add = (path, size?) =>
      write((writer) =>
        path.endsWith('.jpg') ? createAsset(writer, dam(path), file(size)) : ensureFolder(writer, dam(path)),
      );
    for (const path of contents) await add(`/a${path}`);
    const position = await library.read(org).lastPosition();
    const isRunning = async (id) =>
      (await findOperation(repository.db, id))?.refusal === undefined && findOperation(repository.db, id);

    /** The paths below a folder, as listings show them. */
    async function list(path, root = path) {
      const { total, nodes } = await listChildren(reader, await find(path), { offset: 0, limit: 100 });
      expect(total).toBe(nodes.length);
      const paths = [];
      for (const node of nodes) {
        paths.push(node.path.slice(dam(root).length));
        if (node.type === 'folder') paths.push(...(await list(node.path.slice(dam('').length), root)));
      }
      return paths;
    }

    return {
      reader,
      write,
      find,
      add,
      list,
      change: (work) => library.change(org, actor, work),
      bytes: () => storedBytesOf(reader),
      copy: (from, to) => write(async (writer) => startCopy(writer, await find(from, writer), dam(to), true)),
      move: (from, to) => write(async (writer) => startMove(writer, await find(from, writer), dam(to))),
      remove: (path) => write(async (writer) => startDelete(writer, await find(path, writer))),
      async advanceUntil(id, condition) {
        while (!(await condition())) await advanceOperation(repository, org, id);
      },
      /** Every coordinator runs slices at once. Returns the refusal, if there is one. */
      async finish(id) {
        while (await isRunning(id)) await Promise.all(libraries.map((it) => advanceOperation(it.repository, org, id)));
        return repository.waitForOperation(id);
      },
      async events(type) {
        const entries = await library.read(org).readChanges(position, 5000);
        return entries
          .map(({ event }) => event)
          .filter((event) => event.type === type && event.path === event.owner.path)
          .map(({ path, inRemovedSubtree }) => path.slice(dam('').length) + (inRemovedSubtree ? ' inside' : ''));
      },
    };
  }

  test('a copy has every node and comment once, and each has one event', async () => {
    const { write, find, copy, finish, list, events, bytes, reader } = await setUp();
    const asset = await find('/a/0.jpg');
    await write(async (writer) => {
      for (let n = 0; n < 20; n++) await addComment(writer, asset, { message: String(n) });
    });
    await finish(await copy('/a', '/b'));
    expect(await list('/b')).toEqual(contents);
    expect((await events('NODE_ADDED')).sort()).toEqual(['/b', ...contents.map((path) => `/b${path}`)].sort());
    expect((await listComments(reader, await find('/b/0.jpg'), { offset: 0, limit: 0 })).total).toBe(20);
    expect(await bytes()).toBe(80);
  });

  test('during a copy, edits and uploads go on, and what would disturb it waits', async () => {
    const { write, find, add, change, copy, move, advanceUntil, finish, list, bytes } = await setUp();
    const id = await copy('/a', '/b');
    await advanceUntil(id, () => find('/b/1.jpg'));
    await add('/a/x/new.jpg', 1);
    await write((writer) => storeUpload(writer, dam('/a/0.jpg'), file(), { replace: true }));
    const edited = await find('/b/0.jpg');
    await change((tx) => tx.setMetadata(edited.id, { title: 'Edited' }));
    const waiting = [move('/a/x/2.jpg', '/a/moved.jpg'), add('/b/x/2.jpg', 1).catch((error) => error.status)];
    await add('/elsewhere');
    expect(await find('/a/moved.jpg')).toBeUndefined();

    await finish(id);
    expect(await Promise.all(waiting)).toEqual([undefined, 409]);
    expect((await list('/b')).sort()).toEqual([...contents, '/x/new.jpg'].sort());
    expect((await find('/b/0.jpg')).properties).toEqual({ 'dc:title': 'Edited' });
    expect(await find('/a/moved.jpg')).toBeDefined();
    expect(await bytes()).toBe(82);
  });

  test('a delete takes the folder last, and an upload into it waits and is then refused', async () => {
    const { find, add, remove, advanceUntil, finish, list, events, bytes, reader } = await setUp();
    const id = await remove('/a');
    await advanceUntil(id, async () => !(await find('/a/x/2.jpg')));
    expect(await list('/a')).toEqual(['/x', '/x/deep', '/x/deep/3.jpg', '/x y']);
    const late = add('/a/late.jpg').catch((error) => error.message);
    await finish(id);
    expect(await late).toBe('There is no folder /content/dam/a');
    const removed = await events('NODE_REMOVED');
    expect(removed.pop()).toBe('/a');
    expect(removed.sort()).toEqual(contents.map((path) => `/a${path} inside`).sort());
    const rows = await reader.db
      .selectFrom('library_nodes')
      .select('name')
      .where('org_id', '=', reader.orgId)
      .execute();
    expect([rows, await bytes()]).toEqual([[{ name: 'assets' }], 0]);
  });

  test('a move of many folders has one event, and an edit meanwhile comes after it, at the new path', async () => {
    const { find, add, change, move, advanceUntil, finish, list, events } = await setUp();
    for (let n = 0; n < 70; n++) await add(`/a/x/z${n}`);
    await add('/b').then(() => add('/b/old.jpg'));
    const [before, asset] = [await list('/a'), await find('/a/x/2.jpg')];
    const id = await move('/a', '/b');
    await advanceUntil(id, () => find('/b/x/2.jpg'));
    const edit = change(async (tx) => [(await tx.byId(asset.id)).path, await tx.byPath(dam('/a'))]);
    await finish(id);
    expect(await edit).toEqual([dam('/b/x/2.jpg'), undefined]);
    expect(await list('/b')).toEqual(before);
    expect([await events('NODE_REMOVED'), await events('NODE_MOVED')]).toEqual([['/b/old.jpg inside', '/b'], ['/b']]);
  });

  test('a copy that cannot fit the quota changes nothing, and one that fits keeps its room', async () => {
    const { find, add, copy, advanceUntil, finish, list, bytes } = await setUp();
    await add('/b').then(() => add('/b/old.jpg', 5));
    await add('/large.jpg', 25);
    expect(await finish(await copy('/a', '/b'))).toEqual({ status: 413, message: expect.stringContaining('35 more') });
    expect([await list('/b'), await bytes()]).toEqual([['/old.jpg'], 70]);

    const id = await copy('/a', '/large.jpg');
    await advanceUntil(id, () => find('/large.jpg/x'));
    await expect(add('/more.jpg', 16)).rejects.toThrow('--max-library-size');
    await finish(id);
    expect([await list('/large.jpg'), await bytes()]).toEqual([contents, 85]);
  });

  test('a path that would be too long is refused before the destination is deleted', async () => {
    const { add, copy, move, list } = await setUp();
    await add(`/a${`/${'n'.repeat(240)}`.repeat(8)}`);
    const destination = `/${'d'.repeat(200)}`;
    await add(`${destination}/kept`);
    for (const start of [copy, move]) await expect(start('/a', destination)).rejects.toThrow('limit of 2000 bytes');
    expect(await list(destination)).toEqual(['/kept']);
  });
});
