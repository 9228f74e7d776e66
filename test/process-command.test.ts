import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import { defaultRenditions } from '../shared/protocol/default-renditions.js';
import { generatedPhoto } from './support/generated-photo.js';
import { scratch } from './support/scratch.js';
import { cliPath, renditor, serve } from './support/service.js';

const photo = await generatedPhoto(400, 200).jpeg().toBuffer();

function folderWith(files) {
  const cwd = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(cwd, name, '..'), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return cwd;
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((it) => it.isFile())
    .map((it) => relative(folder, join(it.parentPath, it.name)))
    .sort();

it("writes AEM's five renditions of a file, and leaves nothing else behind", async () => {
  const [cwd, temporary] = [folderWith({ 'photo.jpg': photo }), scratch()];
  const { status, stdout } = await renditor(['process', 'photo.jpg', '--out', 'out'], {
    cwd,
    env: { TMPDIR: temporary },
  });
  expect([status, stdout]).toEqual([0, expect.stringContaining('5 created, 0 failed')]);
  expect(filesIn(cwd)).toEqual([...defaultRenditions.map(({ name }) => `out/${name}`).sort(), 'photo.jpg']);
  expect(await sharp(join(cwd, 'out/cq5dam.thumbnail.140.100.png')).metadata()).toMatchObject({
    format: 'png',
    width: 140,
    height: 70,
  });
  expect(readdirSync(temporary)).toEqual([]);
});

it('goes through folders on a running service, with files saved as Windows does, and fails if any rendition does', async ({
  onTestFinished,
}) => {
  const service = await serve({ dataDir: scratch() });
  onTestFinished(() => service.stop());
  const utf16 = (value) => Buffer.from(`\uFEFF${JSON.stringify(value, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le');
  const cwd = folderWith({
    'in/été #1.jpg': photo,
    'in/deep/a.jpg': photo,
    'in/empty.jpg': '',
    'in/.DS_Store': 'x',
    'other/été #1.jpg': photo,
    'renditions.json': utf16([{ name: 'petit é.webp', width: '10' }]),
    'credentials.json': utf16(await service.credentials('app')),
  });
  const args = [
    'process',
    'in',
    'other',
    '--out',
    'out',
    '--renditions',
    'renditions.json',
    '--url',
    `${service.url}/`,
    '--credentials',
    'credentials.json',
  ];
  const { status, stdout } = await renditor(args, { cwd });
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/in\/empty.jpg +petit é.webp +failed: SourceCorrupt.*3 created, 1 failed/s),
  ]);
  expect(filesIn(join(cwd, 'out'))).toEqual(
    ['deep/a.jpg', 'été #1.jpg (2)', 'été #1.jpg'].map((name) => `${name}/petit é.webp`),
  );
  expect(await sharp(readFileSync(join(cwd, 'out/deep/a.jpg/petit é.webp'))).metadata()).toMatchObject({
    format: 'webp',
    width: 10,
  });
});

const typed = (name) => readFileSync(new URL(`fixtures/typed/renditions-file/${name}`, import.meta.url));

// Other systems' disks take no such names.
it.runIf(process.platform === 'linux')(
  'reads names that are not UTF-8, and passes over what systems leave',
  async () => {
    const clutter = [
      '@eaDir/a.jpg/THUMB.jpg',
      '#recycle/a.jpg',
      '$RECYCLE.BIN/a.jpg',
      '__MACOSX/a.jpg',
      '~$offer.docx',
    ];
    const cwd = folderWith({
      ...Object.fromEntries(clutter.map((name) => [`in/${name}`, 'x'])),
      'in/recycled/@home.jpg': photo,
      'one.json': typed('ps-single.json'),
      'capitals.json': typed('cap-rend.json'),
    });
    const latin1 = (path) => Buffer.concat([Buffer.from(`${cwd}/`), Buffer.from(path, 'latin1')]);
    mkdirSync(latin1('in/Entwürfe'));
    for (const name of ['café', 'cafè']) writeFileSync(latin1(`in/Entwürfe/Photo du ${name}.jpg`), photo);

    const { stdout } = await renditor(['process', 'in', '--out', 'out', '--renditions', 'one.json'], { cwd });
    expect(stdout).toContain('3 created, 0 failed');
    const made = ['Entwürfe/Photo du cafè.jpg/a.jpg', 'Entwürfe/Photo du café.jpg/a.jpg', 'recycled/@home.jpg/a.jpg'];
    expect(filesIn(join(cwd, 'out'))).toEqual(made);
    expect((await sharp(join(cwd, 'out', made[0])).metadata()).width).toBe(40);

    const command = '"$0" "$1" process in/Entw*/* --out named --renditions capitals.json';
    execFileSync('sh', ['-c', command, process.execPath, cliPath], { cwd });
    expect(filesIn(join(cwd, 'named'))).toEqual(['Photo du cafè.jpg/a.JPG', 'Photo du café.jpg/a.JPG']);
    expect((await sharp(join(cwd, 'named/Photo du café.jpg/a.JPG')).metadata()).width).toBe(40);
  },
);

it.each([
  [['a.jpg', '--renditions', 'r.json'], String(typed('unnamed.json')), 'the name thumb gives no format'],
  [['a.jpg', '--renditions', 'r.json'], '// one\n{"name": "thumb.v2"}', 'the name thumb.v2 gives no format'],
  [['a.jpg', '--renditions', 'r.json', '--out', '.'], '[{"name": "a.jpg"}]', 'would replace the source a.jpg'],
  [['a.jpg', 'r.json', '--out', '.'], '[]', 'a.jpg is a file, where a folder of renditions would go'],
  [['missing.jpg'], '[]', 'There is no file or folder at missing.jpg'],
  [['a.jpg', '--url', 'http://127.0.0.1:1'], '[]', '--url needs --credentials'],
  [['a.jpg', '--renditions', 'r.json'], '[{"fmt": "png",\n}]', 'line 2, column 1'],
  [['a.jpg', '--renditions', 'r.json'], '[{"fmt": "png", "width": -1}]', 'renditions[0].width'],
  [
    ['a.jpg', '--renditions', 'r.json'],
    '{"renditions": [{"name": "../a.png"}]}',
    'renditions[0].name: expected a file name',
  ],
  [['a.jpg', '--renditions', 'r.json'], '[{"name": "a.png"}, {"name": "A.png"}]', 'two renditions are called'],
])('refuses %j with %s, and says why', async (args, renditions, cause) => {
  const cwd = folderWith({ 'a.jpg': photo, 'r.json': renditions });
  expect(await renditor(['process', '--out', 'out', ...args], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(cause),
  });
});
