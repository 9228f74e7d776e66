import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FileSystemUpload, FileSystemUploadOptions } from '@adobe/aem-upload';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { packageRoot } from '../../shared/package.js';
import { databaseFile } from '../../services/cli/state.js';
import { libraryFormats } from '../../services/cli/wiring/library.js';
import { openLibrary } from '../../services/library/index.js';
import { openDatabase } from '../../shared/store/open.js';
import { parseXmp, serializeXmp } from '../../workers/media/xmp/index.js';
import { startAzurite } from '../support/azurite.js';
import { describeEachDatabase } from '../support/databases.js';
import {
  colourOf,
  defaultNames,
  libraryUser,
  type LibraryUser,
  namesIn,
  pollOptions,
  picture,
  serveLibrary,
} from '../support/library.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';

const colours = scratch();
for (const file of ['index.js', 'manifest.yml', 'package.json']) {
  cpSync(join(packageRoot, 'workers/examples/colour-names', file), join(colours, file));
}
symlinkSync(join(packageRoot, 'node_modules'), join(colours, 'node_modules'));

/** Copies its source, but only once the file that `gate` names exists. */
const gated = writeFiles({
  'manifest.yml': manifestOf({ gated: { function: 'index.js' } }),
  'index.js': `const fs = require('fs');
    exports.main = require('renditor/worker').worker(async (source, { instructions: { gate }, path }) => {
      fs.writeFileSync(gate + '.reached', '');
      while (!fs.existsSync(gate)) await new Promise((resolve) => setTimeout(resolve, 20));
      fs.copyFileSync(source.path, path);
    });`,
});

const [red, blue] = await Promise.all(['#ff0000', '#0000ff'].map((colour) => picture(colour).png().toBuffer()));
const thumbnail = 'cq5dam.thumbnail.319.319.png';

const keptBlobs = ({ options }) =>
  readdirSync(join(options.dataDir, 'blobs/kept'), { recursive: true }).filter((it) => it.length > 60);

async function uploadTree(url: string, user: LibraryUser) {
  const xmp = serializeXmp(
    { 'dc:title': 'Été à Genève' },
    { namespaces: { dc: 'http://purl.org/dc/elements/1.1/' }, xmpAlts: ['dc:title'] },
  );
  const noise = sharp(randomBytes(2000 * 1900 * 3), { raw: { width: 2000, height: 1900, channels: 3 } });
  const files = {
    'Café au lait v1.2.png': red,
    'more/crème.brûlée.jpg': await picture('#0000ff').withXmp(xmp).jpeg().toBuffer(),
    'more/deeper/big noise.png': await noise.png({ compressionLevel: 0 }).toBuffer(),
  };
  expect(files['more/deeper/big noise.png'].length).toBeGreaterThan(10 * 1024 ** 2);
  const tree = writeFiles(files, join(scratch(), 'tree'));
  const options = new FileSystemUploadOptions()
    .withUrl(`${url}/content/dam/imports`)
    .withDeepUpload(true)
    .withHttpOptions({ headers: { authorization: user.authorization } });
  // Its transfer library logs each step.
  const log = vi.spyOn(console, 'log').mockReturnValue();
  const result = await new FileSystemUpload().upload(options, [tree]).finally(() => log.mockRestore());
  expect(result).toMatchObject({ totalFiles: 3, totalCompleted: 3 });

  for (const [path, content] of Object.entries(files)) {
    const asset = await user.settled(`/imports/tree/${path}`);
    const { width, height } = await sharp(content).metadata();
    expect(asset.properties.processing).toEqual({ state: 'processed', failures: [] });
    expect(namesIn(asset)).toEqual(defaultNames);
    expect(asset.properties.metadata).toMatchObject({ 'tiff:ImageWidth': width, 'tiff:ImageLength': height });
    expect((await user.download(`/imports/tree/${path}`)).equals(content)).toBe(true);
    const small = await sharp(await user.download(`/imports/tree/${path}`, thumbnail)).metadata();
    expect(asset.entities[2].properties).toMatchObject({ 'tiff:ImageWidth': 319, 'tiff:ImageLength': small.height });
  }
  expect((await user.get('/imports/tree/more/crème.brûlée.jpg')).properties['dc:title']).toBe('Été à Genève');
}

describeEachDatabase("the library's processing", (dialect) => {
  let service, user: LibraryUser;
  const logged = (message: string) => service.output.filter((line) => line.includes(message)).length;

  beforeAll(async () => {
    service = await serveLibrary(dialect, ['--workers', colours, '--workers', gated, '--lease-time', '2s']);
    user = await libraryUser(service, 'editor');
  });
  afterAll(() => service.stop());

  async function gatedFolder(name: string) {
    const gate = join(scratch(), 'gate');
    await user.profile(name, [{ name: 'copy.png', worker: 'gated', parameters: { gate } }]);
    await user.folder(`/${name}`, { processingProfile: name });
    return {
      reached: () => expect.poll(() => existsSync(`${gate}.reached`), pollOptions).toBe(true),
      open: () => writeFileSync(gate, ''),
    };
  }

  test("Adobe's aem-upload uploads a tree, and each asset gets its renditions and metadata", () =>
    uploadTree(service.url, user));

  test("an asset gets its ancestors' profiles, and the colours example adds to its metadata", async () => {
    await user.profile('web', [
      { name: 'large.jpeg', fmt: 'jpeg', wid: 100, hei: 100, qlt: 85, includeMimeTypes: 'image/.*' },
      { name: 'shared.png', width: 10 },
      { name: 'no-png.webp', includeMimeTypes: 'image/*', excludeMimeTypes: 'image/gif, image/png' },
      { name: 'film.mp4', includeMimeTypes: ['video/.*'] },
    ]);
    await user.profile('colours', [
      { name: 'shared.png', width: 20 },
      { name: 'colours.xml', worker: 'colour-names', parameters: { colorsFamily: 'css' } },
    ]);
    await user.folder('/web', { processingProfile: '/conf/global/settings/dam/processing/web' });
    await user.folder('/web/plain');
    await user.folder('/web/plain/inner', { processingProfile: 'colours' });
    await user.upload('/web/plain/inner/a.png', await picture('teal').png().toBuffer());

    const asset = await user.settled('/web/plain/inner/a.png');
    expect(asset.properties.metadata).toMatchObject({ 'colors:names': ['teal'], 'colors:family': 'css' });
    expect(namesIn(asset).sort()).toEqual([...defaultNames, 'large.jpeg', 'shared.png', 'colours.xml'].sort());
    const facts = async (name) => sharp(await user.download('/web/plain/inner/a.png', name)).metadata();
    expect(await facts('large.jpeg')).toMatchObject({ format: 'jpeg', width: 100, height: 50 });
    expect(await facts('shared.png')).toMatchObject({ width: 20 });
    expect(await user.search('teal')).toEqual(['a.png']);
    expect(await user.outcome('DELETE', '/api/library/profiles/web')).toBe(
      '409 The folder /content/dam/web uses the profile web',
    );
  });

  test('a file whose name hides its type gets the renditions of its real one', async () => {
    await user.upload('/web/nameless', red);
    const asset = await user.settled('/web/nameless');
    expect(asset.properties.metadata['dc:format']).toBe('image/png');
    expect(namesIn(asset)).toContain('large.jpeg');
  });

  test('an asset shows its failures, a text has none for lacking a picture, and its words are found', async () => {
    await user.upload('/broken.png', red.subarray(0, 60));
    await user.upload('/notes.txt', Buffer.from('\ufeffThe zeppelin 飛行船 left Zürich.\r\n', 'utf16le'));
    const { processing } = (await user.settled('/broken.png')).properties;
    expect(processing.state).toBe('failed');
    expect(processing.failures).toContainEqual({
      rendition: thumbnail,
      reason: 'SourceCorrupt',
      message: expect.any(String),
    });
    expect((await user.settled('/notes.txt')).properties.processing).toEqual({ state: 'processed', failures: [] });
    for (const words of ['zurich ZEPP', '行船']) expect(await user.search(words)).toEqual(['notes.txt']);

    await user.upload('/broken.png', red);
    await user.upload('/notes.txt', Buffer.from('A balloon'));
    expect((await user.settled('/broken.png')).properties.processing).toEqual({ state: 'processed', failures: [] });
    await user.settled('/notes.txt');
    expect([await user.search('zeppelin'), await user.search('balloon')]).toEqual([[], ['notes.txt']]);
  });

  test('an XMP rendition that holds no XMP is a failure, and other XML is only stored', async () => {
    const gate = join(writeFiles({ open: '' }), 'open');
    await user.profile('xml', [
      { name: 'bad.xmp', fmt: 'xmp', worker: 'gated', gate },
      { name: 'other.xml', worker: 'gated', gate },
    ]);
    await user.folder('/xml', { processingProfile: 'xml' });
    await user.upload('/xml/a.xml', Buffer.from('<?xml version="1.0"?><note>Not XMP</note>'));
    const asset = await user.settled('/xml/a.xml');
    expect(namesIn(asset)).toEqual(expect.arrayContaining(['bad.xmp', 'other.xml']));
    expect(asset.properties.processing.failures).toEqual([
      { rendition: 'bad.xmp', reason: 'GenericError', message: expect.stringMatching(/cannot be merged.*(XML|XMP)/) },
    ]);
  });

  test('a folder is reprocessed with progress, and edits survive it', async () => {
    await user.folder('/again');
    await user.upload('/again/0.png', red);
    await user.settled('/again/0.png');
    await user.set('/again/0.png', { 'tiff:ImageWidth': 1, 'dam:sha1': null });
    await user.folder('/again/sub');
    for (let n = 1; n < 40; n++) {
      await user.ok('COPY', '/api/assets/again/0.png', undefined, {
        'x-destination': `/api/assets/again/sub/${n}.png`,
      });
    }
    await user.upload('/again/bad.png', red.subarray(0, 60));
    await user.profile('tiny', [{ name: 'tiny.gif', width: 8 }]);

    async function reprocess(request) {
      const { id } = await user.ok('POST', '/api/library/reprocess', request);
      const progress = () => user.ok('GET', `/api/library/reprocess/${id}`);
      await expect.poll(async () => (await progress()).state, pollOptions).toBe('done');
      return progress();
    }
    expect(await reprocess({ path: '/content/dam/again', profile: 'tiny' })).toMatchObject({
      total: 41,
      done: 41,
      failed: 1,
    });
    expect(namesIn(await user.get('/again/sub/39.png'))).toEqual([...defaultNames, 'tiny.gif']);
    expect(await reprocess({ path: '/content/dam/again/0.png' })).toMatchObject({ total: 1, done: 1, failed: 0 });
    const { metadata } = (await user.get('/again/0.png')).properties;
    expect(metadata).toMatchObject({ 'tiff:ImageWidth': 1, 'tiff:ImageLength': 200 });
    expect(metadata).not.toHaveProperty('dam:sha1');
  });

  test('uploads make, replace and restore versions', async () => {
    await user.upload('/v.png', red);
    const { id } = (await user.settled('/v.png')).properties;
    await user.set('/v.png', { title: 'Red' });
    const { completeURI, fields } = await user.sendParts('/v.png', blue);
    const completion = { ...fields, createVersion: 'True', versionLabel: 'first', versionComment: 'Before blue' };
    await Promise.all([1, 2, 3].map(() => user.ok('POST', completeURI, new URLSearchParams(completion))));
    await user.set('/v.png', { title: 'Blue' });
    await user.settled('/v.png');
    expect(await colourOf(await user.download('/v.png', thumbnail))).toEqual([0, 0, 255]);
    expect((await user.get('/v.png/versions')).entities).toMatchObject([
      { properties: { name: '1', label: 'first', comment: 'Before blue' } },
    ]);
    expect(await user.download('/v.png/versions/1')).toEqual(red);

    await user.ok('POST', '/api/assets/v.png/versions/1/restore');
    expect(await colourOf(await user.download('/v.png', thumbnail))).toEqual([255, 0, 0]);
    expect((await user.settled('/v.png')).properties).toMatchObject({ id, 'dc:title': 'Red' });
    expect([await user.download('/v.png'), await user.download('/v.png/versions/2')]).toEqual([red, blue]);

    await user.upload('/v.png', blue, { replace: 'true', createVersion: 'false' });
    const { properties } = await user.settled('/v.png');
    expect([properties.id === id, properties.title, namesIn(await user.get('/v.png/versions'))]).toEqual([
      false,
      undefined,
      [],
    ]);
  });

  test('metadata is written back into the binary, whose pixels and renditions stay', async () => {
    const jpeg = await picture('#0000ff')
      .withExif({ IFD0: { Copyright: 'Old owner' } })
      .jpeg()
      .toBuffer();
    await user.upload('/written.jpg', jpeg);
    const { id } = (await user.settled('/written.jpg')).properties;
    await user.set('/written.jpg', { title: 'Été <1>', 'dc:subject': 'sea', 'dc:rights': null, 'own:note': 'not XMP' });
    const { databaseUrl: url, dataDir } = service.options;
    const database = await openDatabase(url ? { url } : { file: databaseFile(dataDir) });
    onTestFinished(() => database.close());
    const library = await openLibrary(database, libraryFormats);
    await library.change(user.credentials.ORG_ID, { clientId: 'step', name: 'step' }, (tx) =>
      tx.writeBack(id, { createVersion: true }),
    );

    const asset = await user.settled('/written.jpg');
    const written = await user.download('/written.jpg');
    expect(parseXmp((await sharp(written).metadata()).xmp).properties).toEqual({
      'dc:title': { 'x-default': 'Été <1>' },
      'dc:subject': ['sea'],
    });
    expect(written.includes('Old owner')).toBe(false);
    expect(written.subarray(-200)).toEqual(jpeg.subarray(-200));
    expect([namesIn(asset), asset.properties.metadata['dam:size']]).toEqual([defaultNames, written.length]);
    expect(await user.download('/written.jpg/versions/1')).toEqual(jpeg);
  });

  test('a late result for a replaced binary is discarded', async () => {
    const gate = await gatedFolder('late');
    await user.upload('/late/a.png', red);
    await gate.reached();
    await user.set('/late', { processingProfile: null });
    await user.upload('/late/a.png', blue);
    gate.open();
    await user.settled('/late/a.png');
    await expect.poll(() => logged('job accepted') - logged('job ended'), pollOptions).toBe(0);
    // Events are applied in order, so the late ones have been read once a later asset is done.
    await user.upload('/late/b.png', red);
    await user.settled('/late/b.png');
    expect(namesIn(await user.get('/late/a.png'))).toEqual(defaultNames);
    expect(await colourOf(await user.download('/late/a.png', thumbnail))).toEqual([0, 0, 255]);
  });

  test("work that is under way survives the revoking of the library's compute client", async () => {
    const gate = await gatedFolder('revoked');
    await user.upload('/revoked/a.png', red);
    await gate.reached();
    const { ORG_ID } = user.credentials;
    expect(await renditor(['clients', 'revoke', `renditor:library:${ORG_ID}`, ...service.state])).toMatchObject({
      status: 0,
    });
    const before = logged('job accepted');
    await user.upload('/revoked/b.png', blue);
    // Both assets now have jobs of the new client, so the library will never hear of what the first job still writes.
    await expect.poll(() => logged('job accepted'), pollOptions).toBe(before + 2);
    gate.open();
    for (const name of ['a.png', 'b.png'])
      expect(namesIn(await user.settled(`/revoked/${name}`))).toContain('copy.png');
  });

  test.runIf(dialect === 'postgres')('two coordinators make each job once, and apply each result once', async () => {
    const second = await serve({ ...service.options, args: [...service.options.args, '--role', 'coordinator'] });
    onTestFinished(() => second.stop());
    const colleague = await libraryUser(second, 'colleague', '--org', user.credentials.ORG_ID);
    const accepted = () => [...service.output, ...second.output].filter((line) => line.includes('job accepted')).length;
    const before = accepted();
    await user.folder('/pair');
    const paths = [0, 1, 2, 3, 4, 5].map((n) => `/pair/${n}.png`);
    await Promise.all(paths.map((path, n) => (n % 2 ? user : colleague).upload(path, red)));
    for (const path of paths) expect(namesIn(await colleague.settled(path))).toEqual(defaultNames);
    const { events } = await user.ok('GET', '/api/library/changes?glob=/content/dam/pair/*/jcr:content/renditions/**');
    expect([events.length, accepted() - before]).toEqual([paths.length * defaultNames.length, paths.length]);
  });

  test('deleting an asset never breaks its copy, and blobs that nothing uses are removed', async () => {
    for (const name of namesIn(await user.get(''))) if (name !== 'v.png') await user.ok('DELETE', user.api(`/${name}`));
    await user.ok('COPY', '/api/assets/v.png', undefined, { 'x-destination': '/api/assets/copy.png' });
    await user.ok('DELETE', '/api/assets/v.png');
    expect(
      await user.outcome('POST', '/api/assets/copy.png/renditions/original', red, { 'content-type': 'image/png' }),
    ).toMatch(/^409/);
    await expect.poll(() => keptBlobs(service).length, pollOptions).toBe(defaultNames.length);
    expect(await user.download('/copy.png')).toEqual(blue);
    expect(await colourOf(await user.download('/copy.png', thumbnail))).toEqual([0, 0, 255]);
    await user.ok('DELETE', '/api/assets/copy.png');
    await expect.poll(() => keptBlobs(service), pollOptions).toEqual([]);
  });

  test('SIGKILL between upload and renditions loses nothing', async () => {
    const gate = await gatedFolder('killed');
    const paths = [0, 1, 2, 3].map((n) => `/killed/${n}.png`);
    await user.upload(paths[0], red);
    await gate.reached();
    const unfinished = await user.sendParts('/killed/unfinished.png', red);
    await Promise.all(paths.slice(1).map((path) => user.upload(path, red)));
    await service.stop('SIGKILL');
    gate.open();

    await service.start();
    await user.ok('POST', unfinished.completeURI, new URLSearchParams(unfinished.fields));
    for (const path of [...paths, '/killed/unfinished.png']) {
      const asset = await user.settled(path);
      expect(asset.properties.processing).toEqual({ state: 'processed', failures: [] });
      expect(namesIn(asset).sort()).toEqual([...defaultNames, 'copy.png'].sort());
      expect(await user.download(path, 'copy.png')).toEqual(red);
    }
    const { events } = await user.ok('GET', '/api/library/changes?types=PROCESSING_ENDED&path=/content/dam/killed');
    expect(events).toHaveLength(5);
  });
});

test('the library keeps its binaries in Azure', async () => {
  const azurite = await startAzurite();
  onTestFinished(() => azurite.stop());
  const service = await serveLibrary('sqlite', [
    '--azure-connection-string',
    azurite.connectionString,
    '--azure-container',
    'assets',
  ]);
  onTestFinished(() => service.stop());
  const user = await libraryUser(service, 'editor');
  const countBlobs = async () =>
    (await azurite.container.listBlobsFlat().byPage().next()).value.segment.blobItems.length;

  await uploadTree(service.url, user);
  await user.ok('POST', '/api/assets/imports/posted.png', red, { 'content-type': 'image/png' });
  await user.settled('/imports/posted.png');
  expect(await countBlobs()).toBe(4 * defaultNames.length);
  await user.ok('DELETE', '/api/assets/imports');
  await expect.poll(countBlobs, pollOptions).toBe(0);
});

test('an abandoned upload expires with its parts, and so do old changes', async () => {
  // The retention also bounds a part's URL, so the part is sent before it is cut short.
  const first = await serveLibrary('sqlite');
  onTestFinished(() => first.stop());
  const user = await libraryUser(first, 'editor');
  await user.folder('/old');
  await user.sendParts('/old/sent.png', red);
  const { dataDir } = first.options;
  const parts = () => readdirSync(join(dataDir, 'blobs/parts'));
  expect(parts()).toHaveLength(1);
  await first.stop();

  const args = ['--library', '--blob-retention', '1s', '--retention', '1s'];
  const service = await serve({ dataDir, port: first.port, args });
  onTestFinished(() => service.stop());
  const { completeURI, fields } = await user.initiate('/old/a.png', red);
  await expect.poll(parts, pollOptions).toEqual([]);
  await expect
    .poll(() => user.outcome('POST', completeURI, new URLSearchParams(fields)), pollOptions)
    .toBe('410 The upload of a.png has expired. Initiate it again.');
  expect(namesIn(await user.get('/old'))).toEqual([]);
  await expect.poll(async () => (await user.call('GET', '/api/library/changes?since=0')).status, pollOptions).toBe(410);
});

test("an asset is processed again when its job's events expired before the library read them", async () => {
  const service = await serveLibrary('sqlite', ['--workers', gated, '--lease-time', '2s']);
  onTestFinished(() => service.stop());
  const user = await libraryUser(service, 'editor');
  const gate = join(scratch(), 'gate');
  await user.profile('slow', [{ name: 'copy.png', worker: 'gated', gate }]);
  await user.set('', { processingProfile: 'slow' });
  await user.upload('/a.png', red);
  await expect.poll(() => existsSync(`${gate}.reached`), pollOptions).toBe(true);
  await service.stop('SIGKILL');
  writeFileSync(gate, '');

  const { dataDir } = service.options;
  const plain = await serve({ dataDir, port: service.port, args: ['--workers', gated, '--retention', '1s'] });
  onTestFinished(() => plain.stop());
  const database = await openDatabase({ file: databaseFile(dataDir) });
  onTestFinished(() => database.close());
  await expect.poll(() => database.tables().selectFrom('jobs').select('id').execute(), pollOptions).toEqual([]);
  await plain.stop();

  await service.start();
  expect((await user.settled('/a.png')).properties.processing.state).toBe('processed');
  expect(await user.download('/a.png', 'copy.png')).toEqual(red);
  await expect.poll(() => keptBlobs(service).length, pollOptions).toBe([...defaultNames, 'copy.png'].length);
});
