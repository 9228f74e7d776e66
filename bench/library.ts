// Listing and search in a folder of 100,000 assets, against one of 1,000: npx tsx bench/library.ts [sqlite|postgres]
import { setImmediate as nextTurn } from 'node:timers/promises';
import { sql } from 'kysely';
import { databaseFile } from '../services/cli/state.js';
import { libraryFormats } from '../services/cli/wiring/library.js';
import { thumbnailName } from '../services/library/files/files.js';
import { termsOfNode } from '../services/library/search/term-index.js';
import { createRepository, libraryActor, type Writer } from '../services/library/store/repository.js';
import { chunks } from '../services/library/store/chunks.js';
import { blockSize } from '../services/library/tree/children.js';
import { blankNode, type Node, rowOf } from '../services/library/tree/node.js';
import { ensureFolder } from '../services/library/tree/save.js';
import type { Entity } from '../shared/protocol/library.js';
import { openDatabase } from '../shared/store/open.js';
import { type Rig, startRig } from './rig.js';
import { inTurns, median, millisecondsOf, ratio } from './statistics.js';

const sizes = { small: 1000, large: 100_000 };
const limit = 20;
const subjects = [
  'harbour',
  'meadow',
  'glacier',
  'market',
  'orchard',
  'canyon',
  'lagoon',
  'temple',
  'bridge',
  'forest',
];

/** A word that only this number has. */
const wordFor = (n: number): string =>
  `x${n.toString(10).replace(/\d/g, (digit) => 'abcdefghij'.charAt(Number(digit)))}x`;

function assetOf(writer: Writer, folder: Node, n: number): Node {
  const name = `IMG_${n}.jpg`;
  const properties = {
    'dc:title': `${subjects[n % 10] ?? ''} ${wordFor(n)}`,
    'dc:subject': [n % 2 ? 'portrait' : 'landscape', n % 3 ? 'summer' : 'winter'],
    'dc:creator': [wordFor(1_000_000 + (n % 50))],
    'tiff:Model': 'Canon EOS',
    'tiff:ImageWidth': 6000,
    'tiff:ImageLength': 4000,
  };
  return {
    ...blankNode(writer.now, 'bench'),
    id: writer.newId(),
    parentId: folder.id,
    path: `${folder.path}/${name}`,
    name,
    type: 'asset',
    ordinal: n,
    mimeType: 'image/jpeg',
    size: 5_000_000,
    state: 'processed',
    extracted: [{ rendition: 'cqdam.metadata.xml', properties, namespaces: {}, xmpBags: [], xmpAlts: [] }],
  };
}

/** Writes one block of processed assets straight into the tables, with their index entries and two files each. */
async function fillBlock(writer: Writer, block: number, count: number): Promise<void> {
  const { db, orgId } = writer;
  const folder = await ensureFolder(writer, '/content/dam/photos');
  const ordinals = Array.from({ length: blockSize }, (_, index) => block * blockSize + index);
  const assets = ordinals.filter((n) => n >= 1 && n <= count).map((n) => assetOf(writer, folder, n));
  const facts = { version: 0, mime_type: 'image/png', size: 1, modified_at: 0 };
  const files = assets.flatMap(({ id }) =>
    ['original', thumbnailName].map((name) => ({ ...facts, node_id: id, name, blob_key: `library/${id}/${name}` })),
  );
  const terms = assets.flatMap((asset) =>
    [...termsOfNode(asset)].map((term) => ({ node_id: asset.id, term, org_id: orgId, in_properties: 1, in_text: 0 })),
  );
  await db
    .insertInto('library_nodes')
    .values(assets.map((asset) => rowOf(asset, orgId)))
    .execute();
  await db.insertInto('library_files').values(files).execute();
  for (const some of chunks(terms)) await db.insertInto('library_terms').values(some).execute();
  await db
    .insertInto('library_counts')
    .values({ folder_id: folder.id, block, type: 'asset', children: assets.length })
    .execute();
}

async function fill(rig: Rig, count: number): Promise<void> {
  const database = await openDatabase(
    rig.databaseUrl ? { url: rig.databaseUrl } : { file: databaseFile(rig.directory) },
  );
  const { write, db } = createRepository(database, libraryFormats);
  for (let block = 0; block * blockSize <= count; block++) {
    await write(rig.credentials.ORG_ID ?? '', libraryActor, (writer) => fillBlock(writer, block, count));
    // Lets the client notice the connections that the service closes meanwhile.
    await nextTurn();
  }
  await rig.call('POST', '/api/assets/empty');
  // Autovacuum would do this within a minute, in the middle of the measuring.
  if (rig.databaseUrl) await sql`vacuum analyze`.execute(db);
  await database.close();
}

const listing = (offset: number): string => `/api/assets/photos.json?limit=${limit}&offset=${offset}`;
const search = (q: string, folder = 'photos'): string =>
  `/api/library/search?limit=${limit}&path=/content/dam/${folder}&q=${encodeURIComponent(q)}`;

/** Each request, for a folder of that size, and how many entities it must give. */
const cases: Record<string, [path: (size: number) => string, entities: number]> = {
  'listing, first page': [() => listing(0), limit],
  'listing, middle page': [(size) => listing(size / 2), limit],
  'listing, last page': [(size) => listing(size - limit), limit],
  'search, one match': [() => search(wordFor(777)), 1],
  'search, 2% match': [() => search(wordFor(1_000_007)), limit],
  'search, all match': [() => search('canon'), limit],
  'search, a beginning': [() => search('harb'), limit],
  'search, a common and a rare word': [() => search(`canon ${wordFor(777)}`), 1],
  'search, two common words': [() => search('winter portrait'), limit],
  'search, a common word in an empty folder': [() => search('canon', 'empty'), 0],
  'search, no match': [() => search('zeppelin'), 0],
  'worst case: common words that never meet': [() => search('harbour meadow'), 0],
};

async function measure(postgres: boolean): Promise<void> {
  await using small = await startRig({ args: ['--library'], postgres });
  await using large = await startRig({ args: ['--library'], postgres });
  await fill(small, sizes.small);
  await fill(large, sizes.large);

  const rows = [];
  for (const [name, [pathFor, expected]] of Object.entries(cases)) {
    const contender = (rig: Rig, size: number) => ({
      count: name.startsWith('worst') ? 1 : 10,
      async run(count: number) {
        for (let n = 0; n < count; n++) {
          const { entities = [] } = JSON.parse(await rig.call('GET', pathFor(size))) as Entity;
          if (entities.length !== expected) throw new Error(`${name} gave ${entities.length} entities`);
        }
      },
    });
    const costs = await inTurns(15, { small: contender(small, sizes.small), large: contender(large, sizes.large) });
    const [smallMs, largeMs] = [costs.small, costs.large].map((it) => median(it).toFixed(1));
    rows.push({
      request: name,
      '1,000 (ms)': smallMs,
      '100,000 (ms)': largeMs,
      ratio: ratio(costs.large, costs.small).toFixed(2),
    });
  }
  console.log(postgres ? 'PostgreSQL' : 'SQLite');
  console.table(rows);
  const deleteMs = await millisecondsOf(() => large.call('DELETE', '/api/assets/photos'));
  console.log(`Deleting the large folder took ${(deleteMs / 1000).toFixed(1)} s`);
}

for (const dialect of process.argv[2] ? [process.argv[2]] : ['sqlite', 'postgres'])
  await measure(dialect === 'postgres');
