import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dng } from '../../test/support/dng.js';
import { blue, green, red, upright, white, yellow } from '../../test/support/pictures.js';
import {
  expectColour,
  has,
  madeBy,
  pixelsOf,
  quadrants,
  refusal,
  rendered,
  runImageWorker,
  saved,
  setTags,
} from '../../test/support/pictures.js';
import { fileOf } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';

function withoutPrograms() {
  vi.stubEnv('PATH', '');
  onTestFinished(() => void vi.unstubAllEnvs());
}

describe('PDF', () => {
  const page = (extra, content) => `<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 100]${extra}/Contents ${content} 0 R>>`;
  const stream = (text) => `<</Length ${text.length}>>stream\n${text}\nendstream`;
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Count 2/Kids[3 0 R 4 0 R]>>',
    page('', 5),
    page('/Rotate 90', 6),
    stream('1 0 0 rg 0 0 100 100 re f'),
    stream('0 0 1 rg 0 0 100 100 re f'),
  ];
  const pdf = `%PDF-1.4\n${objects.map((it, at) => `${at + 1} 0 obj ${it} endobj\n`).join('')}trailer <</Root 1 0 R>>\n%%EOF`;

  test('a page is drawn at the output size, on white', async () => {
    const source = await saved(pdf, 'drawing.ai');
    const output = await rendered(source, { width: 2000 });
    expectColour(
      [output.size, output.at(999, 9), output.at(1000, 9)],
      [
        [2000, 1000],
        [255, 0, 0],
        [...white, 255],
      ],
      0,
    );
    expect((await rendered(source)).size).toEqual([200, 100]);
    const part = await rendered(source, { width: 1000, crop: { x: 90, y: 40, w: 20, h: 10 } });
    expectColour([part.size, part.at(499, 9), part.at(500, 9)], [[1000, 500], [255, 0, 0], white], 0);
  });

  test('page picks a page, as it is shown, and pdfbgcolor colours the paper', async () => {
    const source = await saved(pdf);
    const second = await rendered(source, { page: 2, pdfbgcolor: 40 });
    expectColour(
      [second.size, second.at(50, 20), second.at(50, 180)],
      [
        [100, 200],
        [0, 0, 255],
        [40, 40, 40, 255],
      ],
      0,
    );
    expect((await rendered(source, { pdfbgcolor: 'transparent' })).at(180, 50)[3]).toBe(0);
    expect(await refusal(source, { page: 3 })).toMatch(/^GenericError: page: 3 .* only 2/);
  });

  test('a cut-off one is corrupt, never a blank page', async () => {
    for (const end of [30, pdf.indexOf('5 0 obj'), pdf.indexOf(' re f')]) {
      expect(await refusal(await saved(pdf.slice(0, end)))).toMatch(/^SourceCorrupt/);
    }
  });

  test('one whose trailer comes first, as for the web, is also corrupt when cut off', async () => {
    const forWeb = pdf.replace('\n', '\ntrailer <</Root 1 0 R>>\n%%EOF\n');
    expect(await refusal(await saved(forWeb.slice(0, forWeb.indexOf('5 0 obj'))))).toMatch(/^SourceCorrupt/);
  });

  test("Illustrator's notice is not passed off as the artwork", async () => {
    const notice = 'This is an Adobe Illustrator File that was saved without PDF Content.';
    const text = stream(`BT /Helvetica 5 Tf 0 50 Td (${notice}) Tj ET`);
    const file = pdf.replace('2/Kids[3 0 R 4 0 R]', '1/Kids[3 0 R]').replace(objects[4], text);
    expect(await refusal(await saved(file))).toMatch(/^SourceUnsupported: .*PDF Compatible/);
  });

  test.runIf(hasSamples)('a real one has ink, a cut-off copy is corrupt, and one with a password says so', async () => {
    const source = sample('documents/lorem-ipsum.pdf');
    const { size, data } = await rendered(source, { height: 1280 });
    expect(size).toEqual([905, 1280]);
    expect(data.filter((it) => it < 100).length).toBeGreaterThan(30_000);
    for (const length of [3000, 12_000, 20_000]) {
      expect(await refusal(await saved(readFileSync(source).subarray(0, length)))).toMatch(/^SourceCorrupt/);
    }
    expect(await refusal(sample('documents/password.pdf'))).toBe('SourceUnsupported: The PDF needs a password');
  });
});

describe.runIf(has('gs'))('EPS', () => {
  const eps = (program) =>
    saved(`%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 100 100 140 120\n%%EndComments\n${program}\n%%EOF\n`);
  const leftHalf = '1 0 0 setrgbcolor 100 100 20 20 rectfill';

  test('is cut to its bounding box, and is sharp at any size', async () => {
    const output = await rendered(await eps(leftHalf), { width: 1000 });
    expectColour([output.size, output.at(498, 250), output.at(501, 250)], [[1000, 500], [255, 0, 0], white], 0);
  });

  test('cannot read a file, not even in the temporary folder', async () => {
    const neighbour = await saved(leftHalf, 'neighbour.ps');
    expect(await refusal(await eps(`(${neighbour}) run`))).toMatch(/^SourceCorrupt: .*invalidfileaccess/);
  });

  test('a cut-off one is corrupt, not half a drawing', async () => {
    const whole = readFileSync(await eps(`%%EndProlog\n${leftHalf}`), 'latin1');
    expect(await refusal(await saved(whole.slice(0, whole.indexOf('100 100 20'))))).toMatch(
      /^SourceCorrupt: .*cut off/,
    );
  });

  test('names what to install', async () => {
    withoutPrograms();
    expect(await refusal(await eps(leftHalf))).toMatch(/^SourceUnsupported: Ghostscript .* install ghostscript/);
  });
});

describe.runIf(has('dcraw_emu'))('camera RAW', () => {
  const primaries = [[255, 0, 0], [0, 255, 0], [0, 0, 255], white];
  const turned = ([a, b, c, d]) => [c, a, d, b];

  test.each([
    ['does not say so', (image) => image],
    ['says so too', (image) => image.withMetadata({ orientation: 6 })],
  ])('a turned file whose preview %s is turned exactly once', async (_name, tag) => {
    const source = await saved(await dng(primaries, await tag(quadrants(150, 100)).jpeg().toBuffer(), 6));
    const small = await rendered(source, { width: 60 });
    expectColour([small.size, ...small.corners], [[60, 90], ...turned(upright)], 8);
    const part = await rendered(source, { width: 20, crop: { x: 200, y: 0, w: 200, h: 300 } });
    expectColour(part.corners, [red, red, red, red], 12);
    // The preview is too small for this, so the colours are the sensor's.
    const large = await rendered(source, { width: 200 });
    expectColour([large.size, ...large.corners], [[200, 300], ...turned(primaries)], 8);
  });

  test.runIf(hasSamples)('a real DNG is developed, and a cut-off copy is corrupt', async () => {
    const source = sample('formats/colorchart.dng');
    const output = await rendered(source, { width: 300 });
    expect(output.size).toEqual([300, 200]);
    expect(new Set(output.data).size).toBeGreaterThan(200);
    expect(await refusal(await saved(readFileSync(source).subarray(0, 2_000_000)))).toMatch(/^SourceCorrupt/);
  });
});

test.runIf(hasSamples && has('exiftool'))('InDesign shows its saved preview, or says that it has none', async () => {
  const source = await saved(readFileSync(sample('documents/flyer.indd')), 'flyer.indd');
  expect(await refusal(source)).toMatch(/^SourceUnsupported: .*no preview/);
  const [facts] = await runImageWorker(source, [{ fmt: 'json' }]);
  expect(JSON.parse(readFileSync(fileOf(facts).path, 'utf8'))).toMatchObject({ format: 'application/x-indesign' });
  setTags(source, `-PageImage<=${await saved(quadrants().jpeg())}`);
  expectColour((await rendered(source, { width: 60 })).corners, upright, 8);
});

test.runIf(has('ffmpeg')).each(['libvpx', 'libvpx-vp9'])('a poster keeps the transparency of %s', async (codec) => {
  const still = await saved(
    quadrants(120, 80, [
      [...red, 255],
      [0, 0, 0, 0],
      [...red, 255],
      [0, 0, 0, 0],
    ]).png(),
    'a.png',
  );
  const source = madeBy(
    'ffmpeg',
    ['-v', 'error', '-i', still, '-c:v', codec, '-pix_fmt', 'yuva420p', '-auto-alt-ref', '0', 'a.webm'],
    'a.webm',
  );
  expectColour((await rendered(source, { fmt: 'jpg' })).corners, [red, white, red, white], 12);
});

test.runIf(has('ffmpeg'))('a video gives a poster, or the frame at a time', async () => {
  const stills = [
    await saved(quadrants().png(), 'a.png'),
    await saved(quadrants(120, 80, [yellow, blue, green, red]).png(), 'a.png'),
  ];
  const inputs = stills.flatMap((still) => ['-loop', '1', '-t', '1', '-i', still]);
  const source = madeBy(
    'ffmpeg',
    [...inputs, '-filter_complex', 'concat=n=2', '-pix_fmt', 'yuv420p', 'a.mp4'],
    'a.mp4',
  );
  const [poster, later] = await runImageWorker(source, [{ fmt: 'jpg' }, { fmt: 'png', time: '0:01.5', width: 60 }]);
  expectColour((await pixelsOf(fileOf(poster).path)).corners, upright, 8);
  expectColour((await pixelsOf(fileOf(later).path)).corners, [yellow, blue, green, red], 8);
});
