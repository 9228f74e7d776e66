// Every format on a generated file, through the whole service. It needs no sample files. Where a program is missing, the
// failure must say what to install.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { dng } from './support/dng.js';
import { expectColour, pixelsOf, quadrants, upright, white } from './support/pictures.js';
import { scratch } from './support/scratch.js';
import { serve } from './support/service.js';

const folder = join(import.meta.dirname, 'fixtures/formats');
const files = new Map(readdirSync(folder).map((name) => [name.split('.')[1], readFileSync(join(folder, name))]));
files.set('dng', await dng(upright, await quadrants(150, 100).jpeg().toBuffer(), 1));

const officeDocuments = ['docx', 'pptx', 'xlsx', 'odt', 'odp', 'ods', 'odg'];
/** Types that `/status` does not list by themselves, with the outputs that the manual promises. */
const unlisted = {
  svgz: ['image', 'text', 'xmp'],
  ...Object.fromEntries(['csv', 'md', 'json'].map((extension) => [extension, ['text', 'xmp']])),
  ...Object.fromEntries(['doc', 'ppt', 'xls'].map((extension) => [extension, ['xmp']])),
};

let service, client, status;
beforeAll(async () => {
  service = await serve({ dataDir: scratch() });
  client = await service.client('app');
  status = await client.json('GET', '/status');
});
afterAll(() => service.stop());

const checks = {
  async image(bytes, extension) {
    const { corners, data } = await pixelsOf(bytes);
    if (!officeDocuments.includes(extension)) return expectColour(corners, upright, 12);
    expectColour(corners.at(-1), white);
    expect(data.some((sample) => sample < 200)).toBe(true);
  },
  text: (bytes) => expect(String(bytes)).toContain('Hello formats'),
  xmp: (bytes, extension) => expect(String(bytes)).toContain(`dam:size="${files.get(extension).length}"`),
};
const instructions = { image: { fmt: 'png', width: 140 }, text: { fmt: 'text' }, xmp: { fmt: 'xmp' } };

test('each format has a fixture', () => {
  expect(status.formats.filter(({ extensions }) => !extensions.some((it) => files.has(it)))).toEqual([]);
});

test.concurrent.for([...files.keys()])('%s', async (extension) => {
  const listed = status.formats.find(({ extensions }) => extensions.includes(extension))?.outputs;
  const outputs = (listed ? Object.keys(listed) : unlisted[extension]).filter((output) => output in checks);
  const source = { url: `data:;base64,${files.get(extension).toString('base64')}`, name: `sample.${extension}` };
  const renditions = outputs.map((output) => ({ ...instructions[output], embedBinaryLimit: 32_768 }));
  const events = await client.process({ source, renditions });

  expect(events.length).toBeGreaterThan(0);
  for (const [index, event] of events.entries()) {
    const mayLack = listed ? listed[outputs[index]].missing.length : status.programs.some(({ found }) => !found);
    if (mayLack && !event.data) expect(event.errorMessage).toMatch(/install/);
    else {
      expect(event.errorMessage).toBeUndefined();
      await checks[outputs[index]](Buffer.from(event.data.split(',')[1], 'base64'), extension);
    }
  }
});
