import { afterAll, beforeAll, expect, test } from 'vitest';
import { has } from './support/requirements.js';
import { describeEachDatabase } from './support/databases.js';
import {
  defaultNames,
  libraryUser,
  type LibraryUser,
  linkOf,
  namesIn,
  picture,
  serveLibrary,
} from './support/library.js';
import { openApiChecker } from './support/openapi.js';

const [red, blue] = await Promise.all(['#ff0000', '#0000ff'].map((colour) => picture(colour).png().toBuffer()));
const png = { 'content-type': 'image/png' };

function formOf(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value as string);
  return form;
}

describeEachDatabase('the Assets HTTP API', (dialect) => {
  let service, user: LibraryUser, stranger: LibraryUser, reader: LibraryUser;

  beforeAll(async () => {
    service = await serveLibrary(dialect, ['--max-source-size', '1MB']);
    user = await libraryUser(service, 'editor', '--org', 'ours');
    stranger = await libraryUser(service, 'stranger');
    reader = await libraryUser(service, 'reader', '--org', 'ours', '--scope', 'assets_read');
    await user.folder('/base');
    await user.ok('POST', '/api/assets/base/red.png', red, png);
    await user.settled('/base/red.png');
  });
  afterAll(() => service.stop());

  const relocate = async (method, from, to, headers = {}) =>
    (await user.call(method, user.api(from), undefined, { 'x-destination': user.api(to), ...headers })).status;
  const copyOfRed = async (path) => expect(await relocate('COPY', '/base/red.png', path)).toBe(201);

  test('each organisation sees only its own, and writing is a scope of its own', async () => {
    expect(namesIn(await stranger.get(''))).toEqual([]);
    expect(await stranger.search('red')).toEqual([]);
    expect(await stranger.outcome('GET', '/api/assets/base/red.png/renditions/original')).toMatch(/^404/);
    expect((await stranger.call('GET', '/api/library/changes')).status).toBe(204);
    const { completeURI, fields } = await user.sendParts('/base/theirs.png', red);
    expect(await stranger.outcome('POST', completeURI, new URLSearchParams(fields))).toMatch(/^400 uploadToken/);

    expect(await reader.download('/base/red.png')).toEqual(red);
    expect(await reader.outcome('DELETE', '/api/assets/base')).toBe(
      '403 The access token lacks the scope assets_write',
    );
    expect(await reader.outcome('GET', '/api/assets.json?includeOff=true')).toMatch(/^403/);
    expect(await user.outcome('GET', '/api/assets.json', undefined, { authorization: '' })).toMatch(/^401/);
  });

  test('folders are made in each form, and listed in pages', async () => {
    const root = await user.ok('GET', linkOf(await user.ok('GET', '/api.json'), 'assets'));
    expect(root.class).toEqual(['assets/folder']);
    await user.folder('/list', { 'jcr:title': 'A list' });
    await user.ok('POST', '/api/assets/list/*', formOf({ name: 'cre\u0300me 100%', title: 'Multipart' }));
    await user.ok('POST', '/api/assets/list/*', new URLSearchParams({ name: 'renditions', title: 'Form' }));
    const made = await user.call('POST', '/api/assets/list/v1.json?title=Query');
    expect([made.status, made.headers.get('location')]).toEqual([201, `${service.url}/api/assets/list/v1.json.json`]);
    await user.folder('/list/renditions/original');

    const page = await user.get('/list', '?offset=1&limit=1');
    expect(page.properties).toMatchObject({
      name: 'list',
      'dc:title': 'A list',
      'srn:paging': { total: 3, offset: 1, limit: 1 },
    });
    expect(namesIn(await user.ok('GET', linkOf(page.entities[0], 'self')))).toEqual(['original']);
    expect(namesIn(await user.ok('GET', linkOf(page, 'next')))).toEqual(['v1.json']);
    expect(linkOf(page, 'parent')).toBe(`${service.url}/api/assets.json`);
    expect((await user.get('/list/crème 100%')).properties.title).toBe('Multipart');
    expect((await user.get('/list/v1.json')).properties.title).toBe('Query');
  });

  test.each([
    ['POST', '/api/assets/base', {}, {}, '409 /content/dam/base already exists'],
    ['POST', '/api/assets/no/such', {}, {}, '404 There is no folder /content/dam/no'],
    ['POST', '/api/assets/*', {}, {}, '400 name: required'],
    ['POST', '/api/assets/*', { name: '..' }, {}, '400 The name ".." is reserved'],
    ['POST', `/api/assets/${'x'.repeat(256)}`, {}, {}, 'longer than the limit of 255'],
    ['POST', '/api/assets/a%00b', {}, {}, '400 The name "a\\u0000b" holds a slash or a control character'],
    ['GET', '/api/assets/100%.json', undefined, {}, '400 The path has a malformed escape'],
    [
      'POST',
      '/api/assets/x',
      '{"class":',
      { 'content-type': 'application/json' },
      '400 The request body cannot be read as JSON',
    ],
    [
      'POST',
      '/api/assets/x.png',
      red,
      { 'content-type': 'application/x-www-form-urlencoded' },
      '415 The request body is not a form',
    ],
    [
      'POST',
      '/api/assets/x.png',
      '--a\r\nbroken',
      { 'content-type': 'multipart/form-data; boundary=a' },
      '400 The form cannot be read',
    ],
    ['POST', '/api/assets/x.png', Buffer.alloc(1024 ** 2 + 1), png, '413 The content is larger'],
    [
      'POST',
      '/api/assets/*',
      formOf({ file: new File([Buffer.alloc(2 * 1024 ** 2)], 'x.png') }),
      {},
      '413 The content is larger',
    ],
    ['PUT', '/api/assets/base/red.png', '{"title":"x"}', {}, '415 Send properties as application/json'],
    ['PUT', '/api/assets/base/red.png', { offTime: '2030-02-30' }, {}, '400 offTime: expected an ISO 8601 time'],
    ['PUT', '/api/assets/base/red.png', { a: 'x'.repeat(1024 ** 2) }, {}, '413 The properties would be larger'],
    ['PUT', '/api/assets/base', { processingProfile: 'none' }, {}, '400 processingProfile: there is no profile "none"'],
    ['PUT', '/api/assets/base', red, png, '409 /content/dam/base is a folder'],
    [
      'POST',
      '/api/assets/base/red.png/comments',
      { message: 'a', annotationData: '['.repeat(9e4) + ']'.repeat(9e4) },
      {},
      '400 annotationData',
    ],
    ['PUT', '/api/library/models/m', { elements: Array(300_000).fill(0) }, {}, '400 elements[0]'],
    ['PUT', '/api/assets/base', { ...Array(10_001).fill(0) }, {}, '413 More than the limit of 10000 properties'],
    ['DELETE', '/api/assets', undefined, {}, '403 The root folder'],
    ['DELETE', '/api/assets/base.json', undefined, {}, '404'],
    ['GET', '/api/assets.json?limit=-1', undefined, {}, '400 limit'],
    ['COPY', '/api/assets/base', undefined, {}, '412 The X-Destination header is required'],
    ['COPY', '/api/assets/base', undefined, { 'x-destination': '/etc/x' }, '400 X-Destination'],
    ['MOVE', '/api/assets/base', undefined, { 'x-destination': '/api/assets/base/in' }, '409 The destination'],
    ['MOVE', '/api/assets/base/red.png', undefined, { 'x-destination': '/api/assets/base' }, '409 The destination'],
    ['MOVE', '/api/assets/base', undefined, { 'x-destination': '/api/assets/x', 'x-depth': '0' }, '409 X-Depth'],
    [
      'POST',
      '/api/assets/base/red.png/comments/*',
      { message: 'a', annotationData: '{' },
      {},
      '400 annotationData: expected JSON',
    ],
    [
      'POST',
      '/api/assets/base/red.png/versions/7/restore',
      undefined,
      {},
      '404 /content/dam/base/red.png has no version 7',
    ],
    ['POST', '/content/dam.initiateUpload.json', new URLSearchParams('fileName=a&fileSize=ten'), {}, '400 fileSize'],
    [
      'POST',
      '/content/dam.initiateUpload.json',
      new URLSearchParams('fileName=a&fileName=b&fileSize=1'),
      {},
      '400 fileSize: expected one for each',
    ],
    ['POST', '/content/dam.initiateUpload.json', new URLSearchParams('fileName=a&fileSize=9999999'), {}, '413'],
    ['POST', '/content/dam/no.initiateUpload.json', new URLSearchParams('fileName=a&fileSize=1'), {}, '404'],
    [
      'PUT',
      '/api/library/profiles/p',
      { renditions: [{ name: 'a.png', width: 'wide' }] },
      {},
      '400 renditions[0].width',
    ],
    [
      'PUT',
      '/api/library/profiles/p',
      { renditions: [{ name: 'a.png', includeMimeTypes: '(' }] },
      {},
      'is not a regular expression',
    ],
    [
      'PUT',
      '/api/library/profiles/p',
      { renditions: [{ name: 'a.png', target: 'http://a' }] },
      {},
      '400 renditions[0].target',
    ],
    ['PUT', '/api/library/profiles/p', { renditions: [{ name: 'original', fmt: 'png' }] }, {}, 'is reserved'],
  ])('refuses mistake %#, %s %s', async (method, path, body, headers, expected) => {
    expect(await user.outcome(method, path, body, headers)).toContain(expected);
    expect(await user.download('/base/red.png')).toEqual(red);
  });

  test('a completion of several files stores all or none, and can be tried again', async () => {
    await user.folder('/many');
    const initiation = new URLSearchParams(
      `fileName=a.png&fileSize=${red.length}&fileName=b.png&fileSize=${blue.length}`,
    );
    const { completeURI, files } = await user.ok('POST', '/content/dam/many.initiateUpload.json', initiation);
    const completion = new URLSearchParams(
      files.flatMap((file) => ['fileName', 'mimeType', 'uploadToken'].map((name) => [name, file[name]])),
    );
    expect((await fetch(files[0].uploadURIs[0], { method: 'POST', body: red })).status).toBe(201);
    expect(await user.outcome('POST', completeURI, completion)).toBe('409 No part of b.png has arrived');
    await fetch(files[1].uploadURIs[0], { method: 'PUT', body: blue.subarray(1) });
    expect(await user.outcome('POST', completeURI, completion)).toMatch(/^409 The upload has/);
    expect(namesIn(await user.get('/many'))).toEqual([]);
    await fetch(files[1].uploadURIs[0], { method: 'PUT', body: blue });
    await user.ok('POST', completeURI, completion);
    expect([await user.download('/many/a.png'), await user.download('/many/b.png')]).toEqual([red, blue]);
  });

  test('metadata is one property under dc: and jcr:, and what was read can be sent back', async () => {
    await copyOfRed('/meta.png');
    await user.set('/meta.png', { 'jcr:title': 'Harbour', 'dc:description': 'a\0<b>', metadata: { 'my:sku': 7741 } });
    const asset = await user.get('/meta.png');
    expect(asset.properties).toMatchObject({
      'dc:title': 'Harbour',
      metadata: { 'dc:description': 'a\0<b>', 'my:sku': 7741 },
    });
    expect(await user.search('harb 7741')).toEqual(['meta.png']);

    asset.properties.metadata['dc:title'] = 'Quay';
    asset.properties['my:sku'] = null;
    await user.ok('PUT', linkOf(asset, 'self'), asset);
    const { properties } = await user.get('/meta.png');
    expect([properties['dc:title'], properties.metadata['my:sku'], properties['dam:sha1']]).toEqual([
      'Quay',
      undefined,
      undefined,
    ]);
    expect(await user.search('harbour')).toEqual([]);

    expect(await user.outcome('PUT', '/api/assets/meta.png', { title: 'Lost', onTime: 'soon' })).toMatch(/^400/);
    expect((await user.get('/meta.png')).properties.title).toBe('Quay');
  });

  test.runIf(has('perl'))('renditions are added, replaced, downloaded in ranges and deleted', async () => {
    await user.ok('POST', '/api/assets/*', formOf({ file: new File([red], 'é r.png'), title: 'Posted' }));
    const base = user.api('/é r.png/renditions');
    await user.ok(
      'POST',
      `${base}/*`,
      formOf({ file: new File(['<script>'], 'a.html', { type: 'text/html' }), name: 'page' }),
    );
    await user.ok('POST', `${base}/web`, red, png);
    await user.ok('PUT', `${base}/web`, blue, png);
    expect(await user.outcome('PUT', `${base}/none`, blue, png)).toMatch(/^201/);
    await user.ok('DELETE', `${base}/none`);
    expect(await user.download('/é r.png', 'web')).toEqual(blue);

    const page = await user.call('GET', `${base}/page`, undefined, { range: 'bytes=1-6' });
    expect([page.status, await page.text(), page.headers.get('content-disposition')]).toEqual([
      206,
      'script',
      'attachment; filename=page',
    ]);
    expect(
      (await user.call('GET', `${base}/page`, undefined, { 'if-none-match': page.headers.get('etag') })).status,
    ).toBe(304);

    await user.ok('PUT', user.api('/é r.png'), blue, png);
    await user.ok('DELETE', `${base}/page`);
    const asset = await user.settled('/é r.png');
    expect([asset.properties.title, namesIn(asset)]).toEqual(['Posted', [...defaultNames, 'web']]);
    for (const response of [
      await fetch(linkOf(asset.entities[0], 'download')),
      await user.call('GET', '/content/dam/é r.png'),
    ]) {
      expect(Buffer.from(await response.arrayBuffer())).toEqual(blue);
    }
    await user.ok('DELETE', `${base}/original`);
    expect(linkOf(await user.get('/é r.png'), 'content')).toBeUndefined();
  });

  test('a body is never taken for what it is not', async () => {
    await user.folder('/bodies');
    const send = (method, name, body, type) =>
      user.outcome(method, user.api(`/bodies/${name}`), body, { 'content-type': type });
    expect(await send('POST', 'form', 'title=Form', 'application/www-form-urlencoded')).toMatch(/^201/);
    expect(await user.get('/bodies/form')).toMatchObject({ class: ['assets/folder'], properties: { title: 'Form' } });
    expect(await send('POST', 'empty.png', '', 'image/png')).toBe('400 The file is empty');
    expect(await send('POST', 'a.json', '{"a":1}', 'application/json')).toMatch(/^415 Send the file a.json/);
    expect(await send('POST', 'a.json', '{"a":1}', 'application/octet-stream')).toMatch(/^201/);
    expect(await send('PUT', 'a.json', '{"a":2}', 'application/json')).toMatch(/^415/);
    expect(await send('PUT', 'a.json', '', 'application/octet-stream')).toBe('400 The file is empty');
    await user.set('/bodies/a.json', { title: 'Data' });
    await user.ok('PUT', user.api('/bodies/a.json'), await user.get('/bodies/a.json'));
    expect(String(await user.download('/bodies/a.json'))).toBe('{"a":1}');
    expect(namesIn(await user.get('/bodies'))).toEqual(['form', 'a.json']);
    expect((await user.get('/')).properties.path).toBe('/content/dam');
  });

  test.runIf(has('perl'))('COPY and MOVE follow their headers', async () => {
    await user.folder('/from', { title: 'From' });
    await user.folder('/from/é');
    await user.folder('/from-sibling');
    await copyOfRed('/from/é/a.png');
    await user.ok(
      'POST',
      user.api('/from/é/a.png/comments/*'),
      formOf({ message: 'Hello', annotationData: '{"x":1}' }),
    );
    const { id } = (await user.get('/from/é/a.png')).properties;

    expect(await relocate('COPY', '/from', '/shallow', { 'x-depth': '0' })).toBe(201);
    expect(await user.get('/shallow')).toMatchObject({ properties: { title: 'From' }, entities: [] });
    expect(await relocate('COPY', '/from', '/shallow', { 'x-overwrite': 'F' })).toBe(412);
    expect(await relocate('COPY', '/from', '/shallow')).toBe(204);
    expect(namesIn(await user.get('/shallow/é/a.png'))).toEqual(defaultNames);
    expect((await user.get('/shallow/é/a.png/comments')).entities).toMatchObject([
      { properties: { message: 'Hello', annotationData: { x: 1 }, createdBy: 'editor' } },
    ]);

    expect(await relocate('MOVE', '/from', '/shallow', { 'x-overwrite': 'T' })).toBe(204);
    expect(await relocate('MOVE', '/shallow', '', { 'x-destination': `${service.url}/api/assets/%F0%9F%98%80` })).toBe(
      201,
    );
    expect(await relocate('MOVE', '/😀', '/from-sibling/to')).toBe(201);
    expect((await user.get('/from-sibling/to/é/a.png')).properties.id).toBe(id);
    expect(await user.outcome('GET', '/api/assets/from.json')).toMatch(/^404/);
    expect(await user.search('a png', { path: '/content/dam/from-sibling' })).toEqual(['a.png']);
  });

  test('an asset does not exist before its on time or after its off time', async () => {
    await user.folder('/timed');
    for (const name of ['early', 'late', 'now']) await copyOfRed(`/timed/${name}.png`);
    await user.set('/timed/early.png', { onTime: '2999-01-01T00:00:00+01:00' });
    await user.set('/timed/late.png', { offTime: '2001-01-01' });
    await user.set('/timed/now.png', { onTime: '2001-01-01', offTime: '2999-01-01' });
    for (const path of ['early.png.json', 'late.png.json', 'late.png/renditions/original']) {
      expect(await user.outcome('GET', `/api/assets/timed/${path}`)).toMatch(/^404/);
    }
    expect(await user.get('/timed')).toMatchObject({
      properties: { 'srn:paging': { total: 1 } },
      entities: [{ properties: { name: 'now.png' } }],
    });
    expect(await user.search('png', { path: '/content/dam/timed' })).toEqual(['now.png']);
    expect(namesIn(await user.get('/timed', '?includeOff=true'))).toHaveLength(3);
    await user.set('/timed/late.png', { offTime: null });
    expect(await user.download('/timed/late.png')).toEqual(red);
  });

  test('content fragments follow their model, with variations', async () => {
    const elements = [
      { name: 'body', type: 'text', required: true },
      { name: 'days', type: 'long' },
      { name: 'tags', multiple: true },
    ];
    await user.ok('PUT', '/api/library/models/trip', { elements });
    await user.folder('/trips');
    const create = (properties) => user.outcome('POST', '/api/assets/trips/tuscany', { class: 'asset', properties });
    const model = { 'cq:model': '/conf/wknd/settings/dam/cfm/models/trip' };
    expect(await create({ title: 'x' })).toBe('400 No content fragment model specified');
    expect(await create({ 'cq:model': '/foo/bar/qux' })).toBe(
      "400 Cannot create a resource of given model '/foo/bar/qux'",
    );
    expect(await create(model)).toBe('400 Could not update fragment data of element body: it is required');
    expect(await create({ ...model, elements: { nights: 1 } })).toMatch(/^400 Could not update content element nights/);
    expect(await create({ ...model, elements: { days: 'many' } })).toMatch(
      /^400 Could not update fragment data of element days/,
    );
    expect(
      await create({
        ...model,
        title: 'Tuscany',
        elements: { body: { value: '<p>Cycling</p>' }, days: '5', tags: 'wine' },
      }),
    ).toMatch(/^201/);

    await user.set('/trips/tuscany', {
      elements: { body: { variations: { short: { title: 'Short', value: 'Bikes' } } } },
    });
    const [listed] = (await user.get('/trips')).entities;
    expect(listed.properties).toMatchObject({
      contentFragment: true,
      title: 'Tuscany',
      elementsOrder: ['body', 'days', 'tags'],
      elements: {
        body: {
          value: '<p>Cycling</p>',
          ':type': 'text/html',
          variations: { short: { title: 'Short', value: 'Bikes' } },
        },
        days: { value: 5, dataType: 'long' },
        tags: { value: ['wine'], multiValue: true },
      },
    });
    await user.ok('PUT', '/api/assets/trips/tuscany', listed);
    expect((await user.get('/trips/tuscany')).properties.elements).toEqual(listed.properties.elements);
    expect(await user.search('bikes cycling')).toEqual(['tuscany']);
    expect(await user.outcome('DELETE', '/api/library/models/trip')).toMatch(/^409/);
  });

  test('the change journal tells of each change in order, with its user data, and of none that failed', async () => {
    const start = await user.call('GET', '/api/library/changes?latest=true&path=/content/dam/seen&limit=1000');
    const next = /<(.*)>/.exec(start.headers.get('link'))[1];
    await user.folder('/seen');
    const held = user.ok('GET', `${next}&wait=30`);
    await user.folder('/seen/a');
    expect((await held).events[0].event.path).toBe('/content/dam/seen/a');
    await user.set('/seen/a', { title: 'One' }, { 'x-user-data': 'import 7' });
    await user.call('PUT', '/api/assets/seen/a', { title: 'Never', processingProfile: 'none' });
    await user.set('/seen/a', { title: 'Two', size: 1 });
    await user.set('/seen/a', { size: null });
    await relocate('MOVE', '/seen/a', '/seen/b');
    await user.ok('DELETE', '/api/assets/seen/b');

    const read = async (who, more = '') => (await who.ok('GET', next + more))?.events.map(({ event }) => event) ?? [];
    const events = await read(user);
    expect(events.map(({ type, path }) => `${type} ${path.slice('/content/dam/seen'.length)}`)).toEqual([
      'NODE_ADDED /a',
      'PROPERTY_ADDED /a/jcr:content/dc:title',
      'PROPERTY_CHANGED /a/jcr:content/dc:title',
      'PROPERTY_ADDED /a/jcr:content/size',
      'PROPERTY_REMOVED /a/jcr:content/size',
      'NODE_MOVED /b',
      'NODE_REMOVED /b',
    ]);
    expect(events[1]).toMatchObject({ userID: 'editor', userData: 'import 7', info: { afterValue: 'One' } });
    expect(events[5].info).toEqual({ srcAbsPath: '/content/dam/seen/a', destAbsPath: '/content/dam/seen/b' });
    expect([await read(user, '&noLocal=true'), await read(reader, '&noLocal=true')]).toEqual([[], events]);
    expect((await read(user, '&includeSubtreeOnRemove=true')).at(-1)).toMatchObject({
      type: 'PROPERTY_REMOVED',
      path: '/content/dam/seen/b/jcr:content/dc:title',
    });
  });

  test('the answers are as /openapi.json describes them', async () => {
    const api = await openApiChecker(service.url);
    async function call(method, path, body?, headers = {}) {
      const response = await api.check(method, await user.call(method, path, body, headers));
      return response.headers.get('content-type')?.includes('json') ? response.json() : undefined;
    }
    const asset = '/api/assets/doc/a.png';
    await call('POST', '/api/assets/doc', {});
    await call('POST', '/content/dam/doc.initiateUpload.json', new URLSearchParams('fileName=a&fileSize=1'));
    const { completeURI, fields } = await user.sendParts('/doc/a.png', red);
    await call('POST', completeURI, new URLSearchParams(fields));
    await user.settled('/doc/a.png');
    await call('PUT', asset, { title: 'A' });
    for (const method of ['POST', 'PUT']) await call(method, `${asset}/renditions/r`, red, png);
    await call('POST', `${asset}/versions`, { label: 'one' });
    const comment = await call('POST', `${asset}/comments`, { message: 'Hi' });
    await call('PUT', '/api/library/profiles/p', { renditions: [] });
    await call('PUT', '/api/library/models/m', { elements: [{ name: 'a' }] });
    const { id } = await call('POST', '/api/library/reprocess', { path: '/content/dam/doc' });
    for (const path of [
      '.json',
      '/comments.json',
      '/versions.json',
      '/versions/1.json',
      '/renditions/r',
      '/none.json',
    ]) {
      await call('GET', asset + path);
    }
    for (const path of [
      'search?q=a',
      'profiles',
      'profiles/p',
      'models',
      'models/m',
      'reprocess',
      `reprocess/${id}`,
      'changes',
    ]) {
      await call('GET', `/api/library/${path}`);
    }
    for (const path of ['/api.json', '/api/assets.json', '/content/dam/doc/a.png']) await call('GET', path);
    await call('POST', `${asset}/versions/1/restore`);
    for (const path of [
      comment.properties.path,
      `${asset}/renditions/r`,
      asset,
      '/api/library/profiles/p',
      '/api/library/models/m',
    ]) {
      await call('DELETE', path);
    }
    expect(api.unseen('Assets', 'Library')).toEqual([]);
  });
});
