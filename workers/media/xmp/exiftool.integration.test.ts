import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test, vi } from 'vitest';
import { has } from '../../../test/support/requirements.js';
import { exiftool, fileWith, pdfOf, picture, withSegment } from '../../../test/support/content-fixtures.js';
import { hasSamples, sample } from '../../../test/support/samples.js';
import { scratch } from '../../../test/support/scratch.js';
import { distPath } from '../../../shared/package.js';
import { writeXmp } from './add-metadata.js';
import { ExifTool, readPreviews } from './exiftool.js';
import { serializeXmp } from './index.js';

const { signal } = new AbortController();
const tool = new ExifTool();
afterAll(() => tool.close());

const namespaces = {
  own: 'urn:own',
  xmp: 'http://ns.adobe.com/xap/1.0/',
  xmpGImg: 'http://ns.adobe.com/xap/1.0/g/img/',
};

async function written(source, properties) {
  const output = join(scratch(), 'output');
  await writeXmp(tool, { source, output, xmp: Buffer.from(serializeXmp(properties, { namespaces })) }, signal);
  return output;
}

test.runIf(has('perl')).each(['jpeg', 'png', 'tiff', 'webp', 'gif', 'pdf'])(
  'write-back into %s merges, and keeps text as text',
  async (format) => {
    const bytes = format === 'pdf' ? pdfOf(['a'], 'b') : await picture().toFormat(format).toBuffer();
    const text = 'Zoë <b>&\n-execute\n$HOME';
    const first = await written(fileWith(bytes, 'wrong.psd'), { 'own:Kept': 'old', 'own:Changed': 'old' });
    const tags = await tool.readTags(await written(first, { 'own:Changed': text }), ['-XMP:all'], signal);
    expect([tags.texts('Kept'), tags.texts('Changed')]).toEqual([['old'], [text]]);
  },
);

test.runIf(has('perl'))(
  'write-back leaves the image data of a JPEG alone, even for XMP that outgrows a segment',
  async () => {
    const jpeg = await picture().jpeg().toBuffer();
    const long = 'é'.repeat(70_000);
    const first = await written(fileWith(jpeg), { 'own:Large': `${long}old`, 'own:Small': 'a' });
    const output = await written(await written(first, { 'own:Large': long }), { 'own:Small': 'b' });
    expect(JSON.parse(exiftool('-json', '-b', '-Large', '-Small', '-Warning', output))).toEqual([
      { SourceFile: output, Large: long, Small: 'b' },
    ]);
    const result = readFileSync(output);
    expect(result.subarray(2 - jpeg.length)).toEqual(jpeg.subarray(2));
    expect(result.length).toBeLessThan(jpeg.length + 145_000);
  },
);

test.runIf(has('perl'))('write-back names the instruction when it cannot be done', async () => {
  const source = fileWith(await picture().png().toBuffer());
  await expect(writeXmp(tool, { source, output: source, xmp: Buffer.from('<a>') }, signal)).rejects.toThrow(/^xmp: /);
  await expect(written(fileWith('words'), { 'own:A': 1 })).rejects.toMatchObject({
    reason: 'SourceUnsupported',
    message: expect.stringMatching(/^xmp: .*TXT/),
  });
});

test.runIf(has('perl'))('write-back refuses malformed XMP, whether it is given or would be overwritten', async () => {
  const malformed = '<rdf:RDF><rdf:Description xmp:Rating=“4”/></rdf:RDF>';
  const jpeg = await picture().jpeg().toBuffer();
  const withPacket = (packet) => fileWith(withSegment(jpeg, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', packet));
  const source = fileWith(jpeg);
  await expect(writeXmp(tool, { source, output: source, xmp: Buffer.from(malformed) }, signal)).rejects.toThrow(
    /^xmp: the value is not an XMP document.*xmp:Rating is not in straight quotes/,
  );
  await expect(written(withPacket(malformed), { 'own:A': 1 })).rejects.toMatchObject({
    reason: 'SourceCorrupt',
    message: expect.stringMatching(/^xmp: the source's own XMP.*xmp:Rating/),
  });
  const filled = await written(withPacket('<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'), { 'own:Added': 1 });
  expect((await tool.readTags(filled, ['-XMP:all'], signal)).texts('Added')).toEqual(['1']);
});

test.skipIf(!hasSamples)('an InDesign file gives the preview that it was saved with, if any', async () => {
  const flyer = sample('documents/flyer.indd');
  expect((await readPreviews(tool, flyer, signal)).images).toEqual([]);
  const jpeg = await picture().jpeg().toBuffer();
  for (const list of ['xmp:PageInfo', 'xmp:Thumbnails']) {
    const withPreview = await written(flyer, { [list]: [{ 'xmpGImg:image': jpeg.toString('base64') }] });
    expect((await readPreviews(tool, withPreview, signal)).images).toEqual([jpeg]);
  }
});

test.runIf(has('perl'))('commands take turns, and one that is aborted does not harm the next', async () => {
  const controller = new AbortController();
  using fresh = new ExifTool();
  const endless = ['-if', '1 while 1', fileWith('words')];
  const aborted = fresh.run(endless, controller.signal);
  const others = ['a', 'b'].map((word) => fresh.run(['-echo', word], signal));
  setImmediate(() => controller.abort(new Error('enough')));
  await expect(aborted).rejects.toThrow('enough');
  expect((await Promise.all(others)).map(({ stdout }) => stdout.toString())).toEqual(['a\n', 'b\n']);
  await expect(fresh.run(['a\n-b'], signal)).rejects.toThrow('line break');
});

test.runIf(has('perl')).each(['is killed', 'ends by itself'])('ExifTool ends when its parent %s', async (fate) => {
  const script = `
    const { ExifTool } = await import(${JSON.stringify(pathToFileURL(distPath('workers/media/xmp/exiftool.js')))});
    await new ExifTool().run(['-ver'], new AbortController().signal);
    console.log('ready');
    process.stdin.resume();`;
  const parent = spawn(process.execPath, ['--input-type=module', '-e', script]);
  await once(parent.stdout, 'data');
  const processes = () =>
    execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
      .split('\n')
      .map((line) => line.trim().split(/\s+/))
      .filter(([, , state]) => !state?.startsWith('Z'));
  const [child] = processes().find(([, parentId]) => Number(parentId) === parent.pid);

  if (fate === 'is killed') parent.kill('SIGKILL');
  else parent.stdin.end();
  await once(parent, 'exit');
  await vi.waitFor(() => expect(processes().map(([id]) => id)).not.toContain(child), {
    timeout: 60_000,
    interval: 250,
  });
});
