import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import yazl from 'yazl';
import {
  fileWith,
  officeFile,
  pdfOf,
  picture,
  relationships,
  unicodeForms,
  zipOf,
} from '../../test/support/content-fixtures.js';
import { startServer } from '../../test/support/http-server.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { withoutLinks } from '../media/decoders/office-links.js';
import { main } from './index.js';

const run = async (content, instructions = {}, source = {}) =>
  (await runWorker(main, fileWith(await content), [{ fmt: 'text', ...instructions }], { source }))[0];

async function textOf(...args) {
  const file = fileOf(await run(...args));
  expect(file).toMatchObject({ contentType: 'text/plain', charset: 'utf-8' });
  return readFileSync(file.path, 'utf8');
}

const failure = (errorReason, message) => ({ errorReason, errorMessage: expect.stringContaining(message) });
const paragraph = (text) => `<w:p><w:r><w:t>${text}</w:t></w:r></w:p>`;
const docx = (body) => officeFile('word/document.xml', { 'word/document.xml': `<w:document>${body}</w:document>` });
const openDocument = (kind, body, more = {}) =>
  zipOf({
    mimetype: `application/vnd.oasis.opendocument.${kind}`,
    'content.xml': `<office:body>${body}</office:body>`,
    ...more,
  });

describe.skipIf(!hasSamples)('real documents', () => {
  const read = (name) => readFileSync(sample(`documents/${name}`));
  const words = (text) => text.trim().split(/\s+/);

  test.each(['txt', 'pdf', 'docx', 'odt', 'rtf', 'epub'])(
    'lorem-ipsum.%s yields the words of the .txt',
    async (extension) => {
      const text = await textOf(read(`lorem-ipsum.${extension}`), {}, { name: 'wrong.png' });
      expect(words(text)).toEqual(words(read('lorem-ipsum.txt').toString()));
    },
  );

  test('slides', async () =>
    expect(await textOf(read('slides.pptx'))).toBe('Presentation Title Text\nSubtitle Text\n'));

  test('a PDF that needs a password says so', async () => {
    expect(await run(read('password.pdf'))).toMatchObject(failure('SourceUnsupported', 'password'));
  });

  test.each(['pdf', 'docx', 'odt', 'rtf', 'epub'])('a cut-off %s is corrupt', async (extension) => {
    const bytes = read(`lorem-ipsum.${extension}`);
    expect(await run(bytes.subarray(0, bytes.length / 2))).toMatchObject(failure('SourceCorrupt', 'cut off'));
  });
});

test.each([
  ['plain text', '“Café” – 5 €\r\nfin\r\n'],
  ['HTML', '<html><meta charset="utf-8"><p>“Café” – 5 €<p>fin'],
  ['XML', '<?xml version="1.0" encoding="UTF-8"?><a><b>“Café” – 5 €</b>\r\n<b>fin</b></a>'],
  ['RTF', '{\\rtf1\\ansi “Café” – 5 €\\par fin}'],
])('%s comes out as UTF-8 however it was saved', async (_, content) => {
  for (const [form, bytes] of [...unicodeForms(content), ['Windows-1252', iconv.encode(content, 'cp1252')]]) {
    expect(await textOf(bytes), form).toBe('“Café” – 5 €\nfin\n');
  }
});

test('a code page is taken from the file, or else from the stated type', async () => {
  expect(await textOf(iconv.encode('<meta charset=koi8-r><p>Привет', 'koi8-r'))).toBe('Привет\n');
  expect(await textOf(iconv.encode('<?xml version="1.0" encoding="Shift_JIS"?><a>日本</a>', 'sjis'))).toBe('日本\n');
  expect(await textOf(iconv.encode('Привет', 'cp1251'), {}, { mimetype: 'text/plain; charset=cp1251' })).toBe('Привет');
});

test('a PDF gives its title and then its lines, or one page', async () => {
  const pdf = pdfOf(['One', 'Two'], 'Report');
  expect(await textOf(pdf)).toBe('Report\nOne\nTwo\n');
  expect(await textOf(pdf, { page: 2 })).toBe('Two\n');
  expect(await run(pdf, { page: 3 })).toMatchObject(failure('GenericError', 'page: '));
  expect(await textOf(pdfOf([''], ''))).toBe('');
});

test('HTML gives what a reader sees', async () => {
  const html = `<!DOCTYPE html><title>T</title><style>p{}</style><script>if (a<b) c()</script><!-- no -->
    <h1>Un<b>broken</b>  &eacute;</h1>a<br>b<table><tr><td>1<td>2</table><pre> x\n  y</pre>`;
  expect(await textOf(html)).toBe('T\nUnbroken é\na\nb\n1\t2\n x\n  y\n');
});

test('RTF follows fonts, Unicode escapes and groups', async () => {
  const rtf = String.raw`{\rtf1\ansi\ansicpg1252{\fonttbl{\f0\fcharset0 Arial;}{\f1\fcharset204 X;}{\f2\fcharset128 Y;}}
{\*\generator No}{\pict\bin3 }}}}caf\'e9 {\f1\'e4\'e0} {\f2\'93\'fa\'96\{} \u8364\'80 \u-10179?\u-8704?\par
{\field{\*\fldinst HYPERLINK "x"}{\fldrslt link}}\tab{\deleted gone}\{a\}}`;
  expect(await textOf(rtf)).toBe('café да 日本 € 😀\nlink\t{a}\n');
});

test('DOCX gives tables, text boxes once, and notes, but no deletions', async () => {
  const box = `<w:txbxContent>${paragraph('box')}</w:txbxContent>`;
  const body = `<w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr><w:r><w:t>Jo</w:t></w:r><w:r><w:t>ined</w:t><w:tab/><w:t>x</w:t></w:r>
    <w:moveFrom><w:r><w:t>moved</w:t></w:r></w:moveFrom><mc:Choice>${box}</mc:Choice><mc:Fallback>${box}</mc:Fallback></w:p>
    <w:tbl><w:tr><w:tc>${paragraph('a') + paragraph('b')}</w:tc><w:tc><w:p/></w:tc><w:tc>${paragraph('c')}</w:tc></w:tr></w:tbl>`;
  const file = officeFile('word/main.xml', {
    'word/main.xml': `<w:document>${body}</w:document>`,
    'word/_rels/main.xml.rels': relationships(['footnotes', 'notes.xml']),
    'word/notes.xml': paragraph('note'),
  });
  expect(await textOf(file)).toBe('Joined\tx\nbox\na b\t\tc\nnote\n');
});

test('PPTX follows the order of the show', async () => {
  const file = officeFile('ppt/presentation.xml', {
    'ppt/presentation.xml':
      '<p:p><p:sldIdLst><p:sldId id="r0" r:id="r1"/><p:sldId id="2" r:id="r0"/></p:sldIdLst></p:p>',
    'ppt/_rels/presentation.xml.rels': relationships(['slide', 'slides/1.xml'], ['slide', '/ppt/slides/2.xml']),
    'ppt/slides/1.xml': paragraph('last'),
    'ppt/slides/2.xml': paragraph('first'),
  });
  expect(await textOf(file)).toBe('first\nlast\n');
});

test('XLSX gives rows of values, with dates as dates', async () => {
  const file = officeFile('xl/workbook.xml', {
    'xl/workbook.xml': '<workbook><sheets><sheet name="Q&amp;A" r:id="r0"/></sheets></workbook>',
    'xl/_rels/workbook.xml.rels': relationships(
      ['worksheet', 's.xml'],
      ['sharedStrings', 't.xml'],
      ['styles', 'y.xml'],
    ),
    'xl/t.xml': '<sst><si><r><t>Ri</t></r><r><t>ch_x000D_\ntext</t></r><rPh><t>no</t></rPh></si></sst>',
    'xl/y.xml': `<s><numFmt numFmtId="164" formatCode="0 &quot;days&quot;"/>
      <cellXfs><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="9"/><xf numFmtId="20"/><xf/></cellXfs></s>`,
    'xl/s.xml': `<sheetData><row><c r="A1" t="s"><v>0</v></c><c r="C1" s="4"><f>A+B</f><v>0.30000000000000004</v></c></row>
      <row><c s="1"><v>45351</v></c><c s="2"><v>0.07</v></c><c s="3"><v>0.75</v></c><c><v>2</v></c><c t="b"><v>1</v></c>
      <c t="inlineStr"><is><t>007</t></is></c></row></sheetData>`,
  });
  expect(await textOf(file)).toBe('Q&A\nRich text\t\t0.3\n2024-02-29\t7%\t18:00:00\t2 days\tTRUE\t007\n');
});

const repeatedCell = (columns, rows, text) =>
  `<table:table-row table:number-rows-repeated="${rows}"><table:table-cell table:number-columns-repeated="${columns}">
   <text:p>${text}</text:p></table:table-cell></table:table-row>`;

test('OpenDocument spells out repeated cells, but not empty ones', async () => {
  const body = `<table:table table:name="S">${repeatedCell(2, 2, 'x')}${repeatedCell(16384, 1e6, '')}</table:table>`;
  expect(await textOf(openDocument('spreadsheet', body))).toBe('S\nx\tx\nx\tx\n');
});

test('XML entities are expanded, but nothing that they name is read', async () => {
  const server = await startServer((_, response) => response.end('fetched'));
  const xml = `<?xml version="1.0"?><!DOCTYPE a SYSTEM "${server.url}/dtd" [<!ENTITY co "Acme &amp; Co">
    <!ENTITY file SYSTEM "file://${fileWith('secret')}"><!ENTITY web SYSTEM "${server.url}/">]><a>&co;&file;&web; <b>Ltd</b>.</a>`;
  expect(await textOf(xml)).toBe('Acme & Co Ltd.\n');
  expect(server.requests).toEqual([]);
});

const levels = Array.from({ length: 9 }, (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);

async function claimingGigabytes() {
  const bytes = await docx('');
  bytes.writeUInt32LE(2 ** 31, bytes.lastIndexOf('word/document.xml') - 22);
  return bytes;
}

test.each([
  [
    'nested entities',
    `<!DOCTYPE r [<!ENTITY e0 "ha">${levels.join('')}]><r>&e9;</r>`,
    'SourceUnsupported',
    'entities expand past',
  ],
  [
    'an entity within itself',
    '<!DOCTYPE r [<!ENTITY e "&e;">]><r>&e;</r>',
    'SourceUnsupported',
    'entities expand past',
  ],
  ['endless nesting', '<r>'.repeat(5000), 'SourceUnsupported', 'nests deeper'],
  ['a part of gigabytes', claimingGigabytes(), 'SourceUnsupported', 'limit of 256 MB'],
  [
    'billions of cells',
    openDocument('spreadsheet', repeatedCell(16384, 1e6, 'x')),
    'SourceUnsupported',
    'longer than the limit',
  ],
  [
    'a locked OpenDocument',
    openDocument('text', '', { 'META-INF/manifest.xml': '<m:encryption-data/>' }),
    'SourceUnsupported',
    'password',
  ],
  ['cut-off XML', '<?xml version="1.0"?><r><s>text', 'SourceCorrupt', '<s> is never closed'],
  ['an empty file', '', 'SourceCorrupt', 'empty'],
  ['a picture', picture().png().toBuffer(), 'RenditionFormatUnsupported', 'image/png'],
])('%s is refused', async (_, content, reason, message) => {
  expect(await run(content)).toMatchObject(failure(reason, message));
});

test('instructions for pictures have no effect', async () => {
  expect(await textOf('words', { width: 40, watermark: { text: 'Draft' } })).toBe('words');
});

describe('a small file with extreme sizes or counts', () => {
  test.each([
    ['the directory', (zip) => zip.lastIndexOf('PK\x06\x06') + 52],
    ["the directory's end record", (zip) => zip.lastIndexOf('PK\x06\x07') + 12],
    ['a part', (zip) => zip.lastIndexOf('PK\x06\x06') - 4],
  ])('a ZIP64 offset of %s that is past 2^53 is corrupt', async (_, highHalfIn) => {
    const writer = new yazl.ZipFile();
    writer.addBuffer(Buffer.from('application/epub+zip'), 'mimetype', { compress: false });
    writer.addBuffer(Buffer.from('<container/>'), 'META-INF/container.xml', { forceZip64Format: true });
    writer.end({ forceZip64Format: true });
    const zip = await buffer(writer.outputStream);
    zip.writeUInt32LE(0xffffffff, highHalfIn(zip));
    const cause = "The document's zip container is damaged or cut off: unexpected EOF";
    expect(await run(zip, {}, { name: 'a.epub' })).toMatchObject(failure('SourceCorrupt', cause));
    await expect(withoutLinks(fileWith(zip), new AbortController().signal)).rejects.toMatchObject({
      reason: 'SourceCorrupt',
      message: 'The document is cut off or damaged: unexpected EOF',
    });
  });

  test('a slide that is listed over and over is corrupt', async () => {
    const pptx = officeFile('ppt/p.xml', {
      'ppt/p.xml': `<p><sldIdLst>${'<sldId r:id="r0"/>'.repeat(5000)}</sldIdLst></p>`,
      'ppt/_rels/p.xml.rels': relationships(['slide', 's.xml']),
      'ppt/s.xml': '',
    });
    expect(await run(pptx)).toMatchObject(failure('SourceCorrupt', 'parts such as ppt/s.xml over and over'));
  });

  test('a part of millions of elements is not built into a tree', async () => {
    const xlsx = officeFile('xl/w.xml', { 'xl/w.xml': `<w>${'<a/>'.repeat(1_000_000)}</w>` });
    expect(await run(xlsx)).toMatchObject(failure('SourceUnsupported', 'more elements than the limit of 1000000'));
  });

  test.each(['</x>', '<form>'])('HTML with many a misplaced %s in deep nesting is refused', async (tag) => {
    const page = (count) => `<html><form>${'<font>'.repeat(10_000)}${tag.repeat(count)}text`;
    expect(await textOf(page(100))).toBe('text\n');
    expect(await run(page(11_000))).toMatchObject(failure('SourceUnsupported', 'too many misplaced tags'));
  });

  test('a long blank string in many cells takes linear time', async () => {
    const xlsx = await officeFile('xl/w.xml', {
      'xl/w.xml': '<w><sheet name="S" r:id="r0"/></w>',
      'xl/_rels/w.xml.rels': relationships(['worksheet', 's.xml'], ['sharedStrings', 't.xml']),
      'xl/s.xml': `<s><row>${'<c t="s"><v>0</v></c>'.repeat(20_000)}</row></s>`,
      'xl/t.xml': `<s><si><t>${' '.repeat(2_000_000)}</t></si></s>`,
    });
    const before = process.cpuUsage();
    expect(await textOf(xlsx)).toBe('S\n');
    // Quadratic work takes a minute here.
    expect(process.cpuUsage(before).user).toBeLessThan(10e6);
  });
});
