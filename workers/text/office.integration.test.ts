import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fileWith, officeFile, relationships, zipOf } from '../../test/support/content-fixtures.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { main } from './index.js';

const run = async (content, instructions = {}) =>
  (await runWorker(main, fileWith(await content), [{ fmt: 'text', ...instructions }]))[0];
const textOf = async (...args) => readFileSync(fileOf(await run(...args)).path, 'utf8');

const paragraph = (text) => `<a:p><a:r><a:t>${text}</a:t></a:r></a:p>`;
const openDocument = (kind, body, more = {}) =>
  zipOf({ mimetype: `application/vnd.oasis.opendocument.${kind}`, 'content.xml': `<body>${body}</body>`, ...more });

const pptx = (slides, more = {}) =>
  officeFile('ppt/p.xml', {
    'ppt/p.xml': `<p><sldIdLst>${slides.map((_, index) => `<sldId r:id="r${index}"/>`).join('')}</sldIdLst></p>`,
    'ppt/_rels/p.xml.rels': relationships(...slides.map((_, index) => ['slide', `${index}.xml`])),
    ...Object.fromEntries(slides.map((xml, index) => [`ppt/${index}.xml`, xml])),
    ...more,
  });

const xlsx = (cells, styles, more = {}) =>
  officeFile('xl/w.xml', {
    'xl/w.xml': '<w><sheet name="S" r:id="r0"/></w>',
    'xl/_rels/w.xml.rels': relationships(['worksheet', 's.xml'], ['styles', 'y.xml']),
    'xl/s.xml': `<s><row>${cells}</row></s>`,
    'xl/y.xml': `<s>${styles}</s>`,
    ...more,
  });

test.each([
  ['PPTX', pptx(['0', '1', 'false', 'true'].map((show, at) => `<p:sld show="${show}">${paragraph(at)}</p:sld>`))],
  [
    'ODP',
    openDocument(
      'presentation',
      `<style:style style:name="s0"><style:drawing-page-properties presentation:visibility="hidden"/></style:style>
      ${[0, 1, 2, 3].map((at) => `<draw:page draw:style-name="s${at % 2}"><text:p>${at}</text:p></draw:page>`).join('')}`,
    ),
  ],
])('%s passes over hidden slides, and so does page', async (_, file) => {
  expect(await textOf(file)).toBe('1\n3\n');
  expect(await textOf(file, { page: 2 })).toBe('3\n');
  expect((await run(file, { page: 3 })).errorMessage).toMatch(/page: 3 .* only 2/);
});

test.each([
  ['00000', 42, '00042'],
  ['#,##0.00\\ [$€-407]', 1249.5, '1,249.50 €'],
  ['_(&quot;$&quot;* #,##0.00_);_(&quot;$&quot;* \\(#,##0.00\\)', -5, '$(5.00)'],
  ['0.0%', 0.1234, '12.3%'],
  ['0.0,,&quot; M&quot;', 2_540_000, '2.5 M'],
  ['0.0\\ \\k\\g', 2, '2.0 kg'],
  ['[&lt;=9999999]###-####;(###) ###-####', 2125550123, '(212) 555-0123'],
  ['&quot;Yes&quot;;;&quot;No&quot;', 0, 'No'],
  ['General&quot; days&quot;', 3, '3 days'],
  ['0.00[', 1.5, '1.5'],
  [4, 1234.567, '1,234.57'],
  [11, 12345, '1.23E+04'],
  [12, 1.5, '1 1/2'],
  [37, -1200, '(1,200)'],
  [49, 42, '42'],
  ...[14, 27, 31, 34, 36, 55, 58, 81].map((id) => [id, 45366, '2024-03-15']),
  ...[32, 33, 34, 55].map((id) => [id, 0.75, '18:00:00']),
  ['[$-411]ggge&quot;年&quot;m&quot;月&quot;', 45366, '2024-03-15'],
  ['[DBNum1][$-804]m&quot;月&quot;d&quot;日&quot;;@', 45366, '2024-03-15'],
  ['aaaa', 45366, '2024-03-15'],
  ['mmmm', 45366, '2024-03-15'],
  ['d/m/yy h:mm AM/PM', 45366.5, '2024-03-15 12:00:00'],
  ['上午/下午h&quot;時&quot;mm&quot;分&quot;', 0.75, '18:00:00'],
  ['[h]:mm:ss.00', 1.5, '36:00:00'],
])('the XLSX format %s shows %d as %s', async (format, value, shown) => {
  const custom = typeof format === 'string' ? `<numFmt numFmtId="164" formatCode="${format}"/>` : '';
  const styles = `${custom}<cellXfs><xf numFmtId="${custom ? 164 : format}"/></cellXfs>`;
  expect(await textOf(xlsx(`<c><v>${value}</v></c>`, styles))).toBe(`S\n${shown}\n`);
});

test('an XLSX format may put words around a text', async () => {
  const styles = '<numFmt numFmtId="164" formatCode="@&quot; 様&quot;"/><cellXfs><xf numFmtId="164"/></cellXfs>';
  expect(await textOf(xlsx('<c t="inlineStr"><is><t>山田</t></is></c>', styles))).toBe('S\n山田 様\n');
});

test('ODS gives dates and times in ISO 8601, and other cells as shown', async () => {
  const cells = [
    ['office:date-value="2024-03-15" table:number-columns-repeated="2"', '令和6年<text:s/>3月15日'],
    ['office:date-value="2024-03-15T12:30:00"', '3/15/24 12:30'],
    ['office:time-value="PT18H00M00S"', '6 PM'],
    ['office:value="42"', '00042'],
  ].map(([attributes, shown]) => `<table:table-cell ${attributes}><text:p>${shown}</text:p></table:table-cell>`);
  const file = openDocument('spreadsheet', `<table:table-row>${cells.join('')}</table:table-row>`);
  expect(await textOf(file)).toBe('2024-03-15\t2024-03-15\t2024-03-15 12:30:00\t18:00:00\t00042\n');
});

describe('a chart gives its titles and its data', () => {
  const points = (...values) =>
    values.map((it, idx) => (it ? `<c:pt idx="${idx}"><c:v>${it}</c:v></c:pt>` : '')).join('');
  const series = (name, ...values) => `<c:ser><c:tx><c:strRef><c:f>S!A1</c:f>${points(name)}</c:strRef></c:tx>
    <c:cat><c:numCache><c:formatCode>d/m/yy</c:formatCode>${points(45366, 45367)}</c:numCache></c:cat>
    <c:val><c:numCache><c:formatCode>General</c:formatCode>${points(...values)}</c:numCache></c:val></c:ser>`;
  const chart = `<c:chart><c:title>${paragraph('Sales')}</c:title>${series('Lamps', 0, 5) + series('Chairs', 7, 8)}
    <c:valAx><c:title><c:strCache>${points('Pieces')}</c:strCache></c:title></c:valAx></c:chart>`;
  const expected = 'Sales\nPieces\n\tLamps\tChairs\n2024-03-15\t\t7\n2024-03-16\t5\t8\n';
  const host = `<sld>${paragraph('before')}<c:chart r:id="r0"/>${paragraph('after')}</sld>`;
  const linked = (folder, name, xml = chart, type = 'chart') => ({
    [`${folder}/_rels/${name}.rels`]: relationships([type, 'chart.xml']),
    [`${folder}/chart.xml`]: xml,
  });

  test('in PPTX and DOCX, in its place', async () => {
    expect(await textOf(pptx([host], linked('ppt', '0.xml')))).toBe(`before\n${expected}after\n`);
    const docx = officeFile('word/d.xml', { 'word/d.xml': host, ...linked('word', 'd.xml') });
    expect(await textOf(docx)).toBe(`before\n${expected}after\n`);
  });

  test('in XLSX, after its sheet', async () => {
    const drawing = { 'xl/_rels/s.xml.rels': relationships(['drawing', 'd.xml']), 'xl/d.xml': host };
    const file = xlsx('<c><v>1</v></c>', '', { ...drawing, ...linked('xl', 'd.xml') });
    expect(await textOf(file)).toBe(`S\n1\nbefore\n${expected}after\n`);
  });

  test('of a type that Office 2016 added', async () => {
    const waterfall = `<cx:chartSpace><cx:strDim><cx:f>S!A1</cx:f><cx:lvl><cx:pt idx="0">Rent</cx:pt></cx:lvl></cx:strDim>
      <cx:numDim><cx:lvl formatCode="0.0"><cx:pt idx="0">3</cx:pt></cx:lvl></cx:numDim>
      <cx:title><cx:txData><cx:v>Costs</cx:v></cx:txData><cx:txPr>${paragraph('Costs')}</cx:txPr></cx:title></cx:chartSpace>`;
    const file = pptx([host], linked('ppt', '0.xml', waterfall, 'chartEx'));
    expect(await textOf(file)).toBe('before\nCosts\nRent\t3.0\nafter\n');
  });

  test('in OpenDocument, after the table that it is anchored in', async () => {
    const cell = (text, value = '') => `<table:table-cell ${value}><text:p>${text}</text:p></table:table-cell>`;
    const row = (...cells) => `<table:table-row>${cells.join('')}</table:table-row>`;
    const numbers = (...values) => row(...values.map((it) => cell(it, `office:value="${it}"`)));
    const content = `<chart:chart><text:p>Sales</text:p><chart:plot-area><text:p>Pieces</text:p><chart:date-scale/></chart:plot-area>
      <table:table>${row(cell(''), cell('Lamps'), cell('Chairs')) + numbers(45366, NaN, 7) + numbers(45367, 5, 8)}</table:table></chart:chart>`;
    const anchor = '<table:table-cell><draw:object xlink:href="./Object 1"/></table:table-cell>';
    const body = `<table:table table:name="S">${row(cell('a'), anchor, cell('b'))}</table:table>`;
    const file = openDocument('spreadsheet', body, { 'Object 1/content.xml': content });
    expect(await textOf(file)).toBe(`S\na\t\tb\n${expected}`);
  });
});
