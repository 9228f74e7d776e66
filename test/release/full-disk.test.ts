import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { generatedPhoto } from '../support/generated-photo.js';
import { startMemoryStore } from '../support/memory-store.js';
import { rawClient } from '../support/raw-client.js';
import { scratch } from '../support/scratch.js';
import { serve } from '../support/service.js';
import { until } from '../support/until.js';

const disk = scratch();
const mounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=32m', 'tmpfs', disk]).status === 0;
if (!mounted) console.warn('Skipping the full-disk test: it needs the right to mount a tmpfs.');
afterAll(() => void (mounted && execFileSync('umount', ['--lazy', disk])));

it.skipIf(!mounted)(
  'a full disk gives 503 and a failing /readyz, loses no job, and passes by itself',
  async ({ onTestFinished }) => {
    const store = await startMemoryStore();
    const service = await serve({
      dataDir: join(disk, 'data'),
      args: ['--allow-host', store.host, '--lease-time', '2s'],
    });
    onTestFinished(() => service.stop('SIGKILL').then(() => store.stop()));
    const client = await rawClient(await service.credentials('app'));
    const journal = await client.register();
    const source = store.put('photo', await generatedPhoto(600, 400).jpeg().toBuffer());
    const submit = () =>
      client.call('POST', '/process', { body: { source, renditions: [{ fmt: 'png', target: store.url('out') }] } });
    const ready = async () => (await fetch(`${service.url}/readyz`)).status;

    const open = store.hold('photo');
    await submit();
    await until(() => store.count('GET', 'photo'));
    expect(() => writeFileSync(join(disk, 'ballast'), Buffer.alloc(32 * 1024 ** 2))).toThrow('ENOSPC');
    open();
    await until(() => service.output.some((line) => line.includes('job interrupted')));
    let accepted = 1;
    let answer;
    while ((answer = await submit()).status === 200) accepted++;
    expect([answer.status, await ready()]).toEqual([503, 503]);

    rmSync(join(disk, 'ballast'));
    await until(async () => (await ready()) === 200);
    expect((await submit()).status).toBe(200);
    const entries = await client.read(journal, accepted + 1);
    expect(entries.map(({ event }) => event.type)).toEqual(Array(accepted + 1).fill('rendition_created'));
  },
);
