// `--font-dir` and `--cmyk-profile`, through the real commands and their sandbox.
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { fileWith, zipOf } from '../support/content-fixtures.js';
import { barFont } from '../support/fonts.js';
import { cidFont, pdfPage, utf16 } from '../support/pdf-page.js';
import { flat, has, saved } from '../support/pictures.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';

const fontFile = fileWith(barFont({ family: 'Brand Gothic', characters: 'A写真素材あア込', height: 0.8 }), 'brand.ttf');
// Unicode has not assigned this code, so no font has it.
const unassigned = '\u0378';
const fontDir = writeFiles({ 'R&D fonts/readme.txt': '' });
symlinkSync(fontFile, join(fontDir, 'R&D fonts/brand.ttf'));
const fontFlag = ['--font-dir', join(fontDir, 'R&D fonts')];
const pdf = pdfPage(`BT /F 100 Tf 0 100 Td ${utf16('写')} Tj ET`, {
  resources: `/Font<</F${cidFont('BrandGothic', 'UniJIS-UTF16-H', 'Japan1')}>>`,
});

/** LibreOffice cannot embed a font as bare as `barFont`'s, so this is DejaVu Sans Mono under a name of the same length. */
function renamedMonospace() {
  const file = execFileSync('fc-list', ['--format', '%{file}\n', ':postscriptname=DejaVuSansMono'])
    .toString()
    .split('\n')[0];
  const wide = (text: string) => text.replace(/./g, '\0$&');
  const [from, to] = ['DejaVu Sans Mono', 'Brand Lettering2'];
  return Buffer.from(readFileSync(file, 'latin1').replaceAll(from, to).replaceAll(wide(from), wide(to)), 'latin1');
}

const caseFile = (name: string) => join(import.meta.dirname, '../fixtures/fonts', name);

const cmykProfile = async () =>
  fileWith((await sharp(await flat([0, 0, 0]).withIccProfile('cmyk').jpeg().toBuffer()).metadata()).icc ?? '');

/** The dark pixels, and the share of the box around them that they fill. One bar fills all of it, and a letter does not. */
async function inkOf(image: Buffer | string) {
  const trimmed = await sharp(image).flatten({ background: 'white' }).png().toBuffer();
  const pixels = await sharp(trimmed).trim({ background: 'white' }).greyscale().raw().toBuffer();
  const dark = pixels.filter((it) => it < 128).length;
  return { dark, filled: dark / pixels.length };
}

async function startClient(args: string[]) {
  const service = await serve({ dataDir: scratch(), args });
  const client = await service.client('app');
  async function render(path: string, instructions = {}) {
    const [[blob], source] = await Promise.all([client.createBlobs(), client.uploadFile(path)]);
    const [event] = await client.process({
      source,
      renditions: [{ fmt: 'png', ...instructions, target: blob.putUrl }],
    });
    expect(event.errorMessage).toBeUndefined();
    const bytes = Buffer.from(await (await client.download(blob.getUrl)).arrayBuffer());
    return { bytes, codes: (event.warnings ?? []).map(({ code }) => code) };
  }
  return { render, stop: () => service.stop() };
}

async function scriptsOf(...args: string[]) {
  const { fonts } = JSON.parse((await renditor(['doctor', '--json', '--sandbox', 'off', ...args])).stdout);
  return fonts.scripts.filter(({ drawn }) => drawn).map(({ name }) => name);
}

describe.runIf(has('fc-list'))('with --font-dir and --cmyk-profile', () => {
  let service, profile;
  beforeAll(async () => {
    profile = await cmykProfile();
    const project = writeFiles({
      'manifest.yml': manifestOf({ profile: { function: 'index.js', annotations: { 'renditor-sandbox': true } } }),
      'index.js': `const { worker } = require('renditor/worker');
        exports.main = worker((_, rendition) => require('fs/promises').copyFile(process.env.RENDITOR_CMYK_PROFILE, rendition.path));`,
    });
    const more = writeFiles(has('soffice') ? { 'lettering.ttf': renamedMonospace() } : {});
    service = await startClient([...fontFlag, '--font-dir', more, '--cmyk-profile', profile, '--workers', project]);
  });
  afterAll(() => service.stop());

  async function expectBar(path: string) {
    const { bytes, codes } = await service.render(path);
    expect(codes).toEqual([]);
    const { dark, filled } = await inkOf(bytes);
    expect(dark).toBeGreaterThan(1000);
    expect(filled).toBeGreaterThan(0.9);
  }

  test('a PDF is drawn with the font', () => expectBar(pdf));

  test('an SVG is drawn with the font', async () => {
    const text = '<text y="100" font-size="100" font-family="Brand Gothic">A</text>';
    await expectBar(await saved(`<svg xmlns="http://www.w3.org/2000/svg" width="200" height="200">${text}</svg>`));
  });

  test.runIf(has('soffice'))('an office document is drawn with the font', async () => {
    const schemas = 'http://schemas.openxmlformats.org';
    const run =
      '<w:r><w:rPr><w:rFonts w:ascii="Brand Lettering2"/><w:sz w:val="100"/></w:rPr><w:t>iiiiiiii</w:t></w:r>';
    const docx = await zipOf({
      '[Content_Types].xml': `<Types xmlns="${schemas}/package/2006/content-types"><Override PartName="/word/document.xml"
        ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>`,
      '_rels/.rels': `<Relationships xmlns="${schemas}/package/2006/relationships"><Relationship Id="r"
        Type="${schemas}/officeDocument/2006/relationships/officeDocument" Target="word/document.xml"/></Relationships>`,
      'word/document.xml': `<w:document xmlns:w="${schemas}/wordprocessingml/2006/main"><w:body><w:p>${run}</w:p></w:body></w:document>`,
    });
    const { bytes } = await service.render(await saved(docx, 'letter.docx'));
    // Each of its letters is 30 points wide. In the font that LibreOffice would take in its place, an i is half that.
    expect((await sharp(bytes).trim().toBuffer({ resolveWithObject: true })).info.width).toBeGreaterThan(220);
  });

  test('a watermark warns only of characters that the font lacks too', async () => {
    const source = await saved(flat([255, 255, 255], 300, 200).png());
    const mark = (text) => service.render(source, { watermark: { text, color: 'black', opacity: 1 } });
    expect((await mark('© 写真素材')).codes).toEqual([]);
    expect((await mark(`© ${unassigned}`)).codes).toEqual(['GlyphMissing']);
  });

  test('a CJK font that a PDF does not embed gets a stand-in', async () => {
    const other = pdfPage(`BT /F 100 Tf 0 100 Td ${utf16('写真')} Tj ET`, {
      resources: `/Font<</F${cidFont('HeiseiKakuGo-W5', 'UniJIS-UTF16-H', 'Japan1')}>>`,
    });
    const { bytes, codes } = await service.render(other);
    expect(codes).toEqual(['FontMissing']);
    expect((await inkOf(bytes)).dark).toBeGreaterThan(1000);
  });

  test('a sandboxed worker can read the profile', async () => {
    const { bytes } = await service.render(pdf, { worker: 'profile', fmt: 'icc' });
    expect(bytes.equals(readFileSync(profile))).toBe(true);
  });

  test('process draws with the font, and doctor counts it', async () => {
    const out = scratch();
    const renditions = fileWith('[{"name": "page.png", "strict": true}]');
    const run = await renditor(['process', pdf, '--out', out, '--renditions', renditions, ...fontFlag]);
    expect(run).toMatchObject({ status: 0 });
    expect((await inkOf(join(out, 'page.png'))).filled).toBeGreaterThan(0.9);
    expect(await scriptsOf(...fontFlag)).toEqual(expect.arrayContaining(['Latin', 'Japanese']));
  });
});

test.runIf(has('fc-list'))('Japanese is drawn if the machine has a font for it, and is warned of if not', async () => {
  const hasFont = (await scriptsOf()).includes('Japanese');
  const service = await startClient([]);
  try {
    const watermark = { text: '写真素材', scale: 0.9, opacity: 1 };
    const marked = await service.render(caseFile('watermark-missing-glyph-a.jpg'), { watermark });
    expect(marked.codes).toEqual(hasFont ? [] : ['GlyphMissing']);
    const page = await service.render(caseFile('pdf-cjk-font-a.pdf'));
    expect(page.codes).toEqual(hasFont ? ['FontMissing'] : ['FontMissing', 'GlyphMissing']);
    if (hasFont) expect((await inkOf(page.bytes)).dark).toBeGreaterThan(500);
  } finally {
    await service.stop();
  }
});
