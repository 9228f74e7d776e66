import { beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../../shared/store/open.js';
import { newDatabaseLocation } from '../../../test/support/databases.js';
import { libraryFormats } from '../../cli/wiring/library.js';
import { createAsset } from '../files/binary.js';
import { openLibrary } from '../index.js';
import { findOperation } from '../store/operations.js';
import { findByPath } from '../tree/find.js';
import { advanceOperation, startDelete } from '../tree/operations.js';
import { changeFilterSchema, viewOf } from './filter.js';

const [me, other] = ['me', 'other'].map((name) => ({ clientId: name, name }));
let events, ids;

beforeAll(async () => {
  const database = await openDatabase(await newDatabaseLocation('sqlite'));
  const library = await openLibrary(database, libraryFormats);
  const { write } = library.repository;
  const folder = await library.change('org', me, (tx) => tx.ensureFolder('/content/dam/a/b'));
  const asset = await write('org', me, (writer) =>
    createAsset(writer, '/content/dam/a/b/x (1).jpg', { key: 'k', mimeType: 'image/jpeg', size: 1 }),
  );
  await library.change('org', other, async (tx) => {
    await tx.setMetadata(asset.id, { title: 'T' });
    await tx.move(asset.id, '/content/dam/a/y.jpg');
    tx.emit({ type: 'WORKFLOW_STARTED', path: '/content/dam/a/y.jpg' });
  });
  const id = await write('org', me, async (writer) => startDelete(writer, await findByPath(writer, '/content/dam/a')));
  while (id && (await findOperation(library.repository.db, id))) await advanceOperation(library.repository, 'org', id);
  events = (await library.read('org').readChanges(0, 100)).map(({ event }) => event);
  ids = { folder: folder.id, asset: asset.id };
  await database.close();
});

function seen(query: string) {
  const filled = query.replaceAll('~', '/content/dam').replace(/\$(\w+)/, (_, name) => ids[name]);
  const view = viewOf(changeFilterSchema.parse(Object.fromEntries(new URLSearchParams(filled))), 'me');
  return events
    .flatMap((event) => view(event) ?? [])
    .map(({ type, path }) => `${type} ${path.slice('/content/dam'.length)}`);
}

const x = '/a/b/x (1).jpg';
const title = `PROPERTY_ADDED ${x}/jcr:content/metadata/dc:title`;
const moved = 'NODE_MOVED /a/y.jpg';

test.each([
  ['types=node_moved,NODE_REMOVED', [moved, 'NODE_REMOVED /a']],
  ['types=34', [moved, 'NODE_REMOVED /a']],
  ['types=', []],
  ['path=~&deep=false', ['NODE_ADDED /a', 'NODE_REMOVED /a']],
  ['path=~/a/b/&deep=false', [`NODE_ADDED ${x}`, moved]],
  ['path=~/a/b/x', []],
  ['glob=**/x (*).jpg', [`NODE_ADDED ${x}`, moved]],
  ['glob=~/*/*/**/dc:title', [title]],
  ['ids=$folder', [`NODE_ADDED ${x}`]],
  ['ids=$asset&types=NODE_ADDED', [`NODE_ADDED ${x}/jcr:content/renditions/original`]],
  ['ids=', []],
  ['nodeTypes=sling:Folder&types=NODE_ADDED', ['NODE_ADDED /a', 'NODE_ADDED /a/b', `NODE_ADDED ${x}`]],
  ['nodeTypes=dam:Asset&nodeTypeOnSelf=true', [`NODE_ADDED ${x}`, moved]],
  ['noLocal=true', [title, moved, 'WORKFLOW_STARTED /a/y.jpg']],
  [
    'types=NODE_REMOVED&includeSubtreeOnRemove=true',
    ['/a/y.jpg', '/a/y.jpg/jcr:content/renditions/original', '/a/b', '/a'].map((path) => `NODE_REMOVED ${path}`),
  ],
  ['types=NODE_REMOVED&path=~/a/b', []],
  ['types=NODE_REMOVED&path=~/a/b&includeAncestorsRemove=true', ['NODE_REMOVED /a']],
  ['types=NODE_REMOVED&glob=~/a/**/*.jpg&includeAncestorsRemove=true', ['NODE_REMOVED /a/y.jpg', 'NODE_REMOVED /a']],
  ['types=NODE_REMOVED&glob=~/z/**/*.jpg&includeAncestorsRemove=true', []],
  ['noLocal=true&aggregate=true&nodeTypes=dam:Asset', [`PROPERTY_ADDED ${x}`]],
  ['aggregateGlob=jcr:content/renditions/*', [`NODE_ADDED ${x}`]],
  ['aggregateGlob=', [`NODE_ADDED ${x}`, moved]],
])('%s', (query, expected) => {
  expect(seen(query)).toEqual(expected);
});

test('an unknown event type and a relative path are refused', () => {
  expect(changeFilterSchema.safeParse({ types: 'NODE_CREATED' }).error.message).toContain('expected NODE_ADDED');
  expect(changeFilterSchema.safeParse({ path: 'photos' }).error.message).toContain('expected an absolute path');
});
