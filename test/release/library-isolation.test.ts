// One client's large requests to the library, while another client's jobs go on. bench/isolation.ts times the same.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { describeEachDatabase } from '../support/databases.js';
import { copy, fillFolder, largeXmp, longNote, slowCondition, withXmp } from '../support/library-loads.js';
import { libraryUser, picture, serveLibrary } from '../support/library.js';
import { until } from '../support/until.js';

describeEachDatabase("one client's large requests to the library", (dialect) => {
  let service, user, other, png;
  beforeAll(async () => {
    service = await serveLibrary(dialect);
    [user, other] = await Promise.all([libraryUser(service, 'large'), service.client('other')]);
    png = await picture('red', 16, 16).png().toBuffer();
    await user.upload('/seed.png', png);
    await user.settled('/seed.png');
  });
  afterAll(() => service.stop());

  async function expectOtherJobToEnd() {
    const source = `data:image/png;base64,${png.toString('base64')}`;
    const events = await other.process({ source, renditions: [{ fmt: 'png', embedBinaryLimit: 10_000 }] });
    expect(events).toMatchObject([{ type: 'rendition_created' }]);
  }

  async function restart() {
    await service.stop('SIGKILL');
    await service.start();
  }

  /** Counts by listing every folder, so it also finds a total that disagrees with its folder's children. */
  async function assetsIn(path: string) {
    const { entities, properties } = await user.get(path, '?limit=1000');
    expect(properties['srn:paging'].total).toBe(entities.length);
    let count = 0;
    for (const child of entities) {
      count += child.class.includes('assets/folder') ? await assetsIn(`${path}/${child.properties.name}`) : 1;
    }
    return count;
  }

  const exists = async (path: string) => (await user.call('GET', `${user.api(path)}.json`)).ok;

  test('a condition on a million letters is evaluated beside other jobs, also after a restart', async () => {
    await user.upload('/note.png', png);
    await user.set('/note.png', { note: longNote });
    async function start(parts: number) {
      const steps = [{ or: [{ when: slowCondition(parts), steps: [{ participant: 'large' }] }, { default: true }] }];
      const { id: model } = await user.ok('PUT', `/etc/workflow/models/parts-${parts}`, { steps });
      return (await user.ok('POST', '/etc/workflow/instances', { model, payload: '/content/dam/note.png' })).id;
    }
    const stateOf = async (id) => (await user.ok('GET', id)).state;

    const short = await start(1);
    await until(async () => (await stateOf(short)) === 'COMPLETED');

    const long = await start(250);
    for (const act of [() => undefined, restart]) {
      await act();
      for (let n = 0; n < 5; n++) await expectOtherJobToEnd();
      expect(await stateOf(long)).toBe('RUNNING');
    }
    await user.ok('POST', long, { state: 'ABORTED' });
  });

  test('a copy and a delete of 2,048 assets go on beside other jobs, and end after a crash halfway', async () => {
    await fillFolder(user, '/seed.png', '/tree', 11);
    const lastAsset = '/half10/half9/half8/half7/half6/half5/half4/15-seed.png';
    const crashed = (request) =>
      request.then(
        () => false,
        () => true,
      );

    const copying = crashed(copy(user, '/tree', '/copy'));
    await until(() => exists('/copy/0-seed.png'));
    await expectOtherJobToEnd();
    await restart();
    expect(await copying).toBe(true);
    // Moving the folder waits for the end of the copy.
    await user.ok('MOVE', user.api('/copy'), undefined, { 'x-destination': user.api('/moved') });
    expect(await assetsIn('/moved')).toBe(2048);
    expect(await user.download(`/moved${lastAsset}`)).toEqual(png);

    const deleting = user.call('DELETE', user.api('/moved')).catch(() => undefined);
    await until(async () => !(await exists('/moved/0-seed.png')));
    await restart();
    await deleting;
    await until(async () => !(await exists('/moved')));
    expect(await assetsIn('/tree')).toBe(2048);
    expect(await user.download(`/tree${lastAsset}`)).toEqual(png);
  });

  test('an asset with 16 MB of XMP is processed beside other jobs', async () => {
    await user.upload('/xmp.png', withXmp(png, largeXmp()));
    let asset;
    do await expectOtherJobToEnd();
    while ((asset = (await user.get('/xmp.png')).properties).processing.state === 'processing');
    expect(asset.processing).toMatchObject({ state: 'processed', failures: [] });
    expect(asset.metadata['dc:title']).toBe('Large');
  });
});
