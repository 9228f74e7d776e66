import { describe, expect, test } from 'vitest';
import { cidFont, pdfPage, stream, utf16 } from '../../test/support/pdf-page.js';
import { openPdf } from '../media/pdf/index.js';
import { Lines } from './lines.js';
import { addPdf } from './pdf.js';

async function read(path: string) {
  const lines = new Lines();
  const codes: string[] = [];
  await addPdf(path, lines, undefined, (code) => void codes.push(code));
  return { lines: lines.toString().split('\n').slice(0, -1), codes };
}

const textAt = (x: number, y: number, text: string) => `BT /F 10 Tf ${x} ${y} Td (${text}) Tj ET\n`;
const cell = (column: number, row: number, text: string) => textAt(20 + 190 * column, 250 - 12 * row, text);
/** Draws the first line of each column, then the second, and so on. */
const across = (columns: string[][]) =>
  columns[0]
    .map((_, row) => columns.map((lines, at) => (lines[row] ? cell(at, row, lines[row]) : '')).join(''))
    .join('');
const rowsOf = (columns: string[][]) => columns[0].map((_, row) => columns.map((lines) => lines[row]).join(' '));

describe('columns', () => {
  const first = [
    'Our lamps are spun from one',
    'sheet of brass and then left',
    'bare, so that they darken as',
    'the years go by.',
  ];
  const second = [
    'Each shade is sewn in linen',
    'that we buy from a mill in',
    'the north, and it is lined',
    'with white card.',
  ];
  const third = ['Orders leave the works on', 'the first Monday of a month', 'and arrive within a week.'];

  test('that are drawn line by line are read one after the other, between heading and footer', async () => {
    const heading = 'A heading that is long enough to run across both of the gutters of this page, from side to side';
    const content = textAt(20, 265, heading) + across([first, second, third]) + textAt(20, 20, 'Page 1');
    expect((await read(pdfPage(content))).lines).toEqual([heading, ...first, ...second, ...third, 'Page 1']);
  });

  test('are found on a page that lies on its side', async () => {
    const path = pdfPage(`0 0.7 -0.7 0 300 0 cm ${across([first, second])}`, { page: '/Rotate 90' });
    expect((await read(path)).lines).toEqual([...first, ...second]);
  });

  test('are found when their lines are not level, and when the last is drawn first', async () => {
    const uneven = first.map((line, row) => cell(0, row, line) + cell(1, row + 0.6, second[row])).join('');
    const backwards = [second, first].flatMap((lines, at) => lines.map((line, row) => cell(1 - at, row, line)));
    for (const content of [uneven, backwards.join('')]) {
      expect((await read(pdfPage(content))).lines).toEqual([...first, ...second]);
    }
  });

  test('join a hyphenated word within its own column', async () => {
    const columns = [first.with(0, 'Our lamps are spun from a work-'), second.with(0, 'Each shade is sewn in a bed-')];
    const text = (await read(pdfPage(across(columns)))).lines.join('\n');
    expect(text).toMatch(/a worksheet of brass[^]*a bedthat we buy/);
  });

  test('of a table whose cells hold running text are read cell by cell, as they are drawn', async () => {
    const cells = [0, 2].flatMap((row) =>
      [first, second].map((lines, at) => ({ row, at, lines: lines.slice(row, row + 2) })),
    );
    const content = cells.flatMap(({ row, at, lines }) => lines.map((line, below) => cell(at, row + below, line)));
    expect((await read(pdfPage(content.join('')))).lines).toEqual(cells.flatMap(({ lines }) => lines));
  });

  test.each([
    ['prices', ['Brass lamp with shade', 'Oak table for six', 'Linen chair in grey'], ['120.00', '950.00', '310.00']],
    ['terms', ['width', 'height', 'quality'], second.slice(0, 3)],
    [
      'phrases',
      ['Brass lamp with shade', 'Oak table for six', 'Linen chair in grey'],
      ['Ships in two weeks', 'Made to your order', 'Sold only in pairs'],
    ],
  ])('of a table of %s stay in their rows', async (_, ...columns) => {
    expect((await read(pdfPage(across(columns)))).lines).toEqual(rowsOf(columns));
  });
});

test('a character that stands alone is read, although the built-in fonts lack it', async () => {
  const resources = `/Font<</F${cidFont('MS-Gothic', 'UniJIS-UTF16-H', 'Japan1')}>>`;
  const content = `BT /F 10 Tf 20 20 Td ${utf16('写')} Tj 10 0 Td ${utf16('真')} Tj ET`;
  expect(await read(pdfPage(content, { resources }))).toEqual({
    lines: [expect.stringMatching(/^写 ?真$/)],
    codes: [],
  });
});

describe('a form', () => {
  const fields = [
    '/FT/Tx/V(Walnut sideboard)',
    '/FT/Ch/Ff 131072/Opt[[(FR)(France)][(DE)(Germany)]]/V(DE)',
    '/FT/Btn/V/Yes/AS/Yes/AP<</N<</Yes 4 0 R>>>>',
    '/FT/Tx/Ff 8192/V(secret)',
    '/FT/Tx/F 2/V(hidden)',
    '/FT/Tx/Ff 4096/V<feff0416000d5199>',
  ];
  function form(entries: string[], content: string) {
    const objects = entries.map(
      (it, row) =>
        `<</Subtype/Widget/T(f${row})/DA(/Helv 10 Tf 0 g)/Rect[100 ${245 - 24 * row} 300 ${262 - 24 * row}]${it}>>`,
    );
    const list = `[${objects.map((_, at) => `${at + 5} 0 R`).join(' ')}]`;
    return pdfPage(content, { page: `/Annots${list}`, catalog: `/AcroForm<</Fields${list}>>`, objects });
  }

  test('gives each value that it shows, beside its label', async () => {
    const labels = ['Product', 'Country', 'Gift', 'Password', 'Internal'].map((it, row) => cell(0, 2 * row, it));
    expect(await read(form(fields, labels.join('')))).toEqual({
      lines: ['Product Walnut sideboard', 'Country Germany', 'Gift ☑', 'Password', 'Internal', 'Ж', '写'],
      codes: [],
    });
  });

  test('draws a value for which it stores no appearance', async () => {
    using pdf = await openPdf(form(fields.slice(0, 1), ''));
    expect(await pdf.prepare(1)).toEqual([]);
    const pixels = pdf.draw(1, {
      page: { width: 600, height: 300 },
      region: { left: 100, top: 38, width: 200, height: 17 },
    });
    expect(pixels.filter((it) => it < 128).length).toBeGreaterThan(300);
  });

  test('of XFA is warned of', async () => {
    const parts = { catalog: '/NeedsRendering true/AcroForm<</Fields[]/XFA 5 0 R>>', objects: [stream('<xdp/>')] };
    expect(await read(pdfPage(cell(0, 0, 'Please wait'), parts))).toEqual({
      lines: ['Please wait'],
      codes: ['XfaFormIgnored'],
    });
  });
});

test.each([
  ['a scan', '600 0 0 300 0 0 cm /Scan Do', ['NoTextFound']],
  ['a scan within a form', '600 0 0 300 0 0 cm /Form Do', ['NoTextFound']],
  ['a scan with recognised text', `3 Tr ${cell(0, 0, 'Invoice')} 600 0 0 300 0 0 cm /Scan Do`, []],
  ['a small logo', '60 0 0 30 0 0 cm /Form Do', []],
  ['a blank page', '', []],
])('the text of %s says whether it is missing', async (_, content, codes) => {
  const resources = '/XObject<</Scan 5 0 R/Form 6 0 R>>';
  const objects = [
    stream('a', '/Subtype/Image/Width 1/Height 1/BitsPerComponent 8/ColorSpace/DeviceGray'),
    stream('/Scan Do', `/Subtype/Form/BBox[0 0 1 1]/Resources<</XObject<</Scan 5 0 R>>>>`),
  ];
  expect((await read(pdfPage(content, { resources, objects }))).codes).toEqual(codes);
});
