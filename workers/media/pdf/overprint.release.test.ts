import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileWith } from '../../../test/support/content-fixtures.js';
import { pdfPage, simpleFont, stream } from '../../../test/support/pdf-page.js';
import { openPdf } from './index.js';

async function codesOf(path: string) {
  using pdf = await openPdf(path);
  return (await pdf.prepare(1)).map(({ code }) => code);
}

const states = `/ExtGState<</On<</OP true/op true/OPM 1/BM/Normal>>/Off<</OP false/op false>>
  /Strokes<</OP true/op false/OPM 1>>/Fills<</op true/OPM 1>>/Mode0<</OP true/OPM 0>>>>`;
const spot =
  '/ColorSpace<</Spot[/Separation/Blue/DeviceCMYK<</FunctionType 2/N 1/Domain[0 1]/C0[0 0 0 0]/C1[1 0 0 0]>>]>>';
const font = `/Font<</F${simpleFont('Times-Roman')}>>`;
/** Letters that are placed one by one, at many fractions of a pixel. */
const letters = (size: number) =>
  Array.from(
    'jaywalkingfjords'.repeat(3),
    (it, at) => `BT /F ${size} Tf ${10 + at * 12.13} ${20 + at * 5.07} Td (${it}) Tj ET`,
  ).join(' ');
const yellow = '0 0 1 0 k 0 0 600 300 re f';
const square = '100 100 100 100 re';

test.each([
  ['cyan over yellow', `${yellow} /On gs 1 0 0 0 k ${square} f`],
  ['white, which vanishes', `${yellow} /On gs 0 0 0 0 k ${square} f`],
  ['small white text', `${yellow} /On gs 0 0 0 0 k ${letters(9)}`, font],
  ['a cyan stroke over yellow', `${yellow} /Strokes gs 1 0 0 0 K 4 w ${square} S`],
  ['a spot colour in either mode', `${yellow} /Mode0 gs /Spot cs 1 scn ${square} f`, spot],
  ['placed artwork', `${yellow} /Art Do`, '/XObject<</Art 5 0 R>>'],
])('overprint matters for %s', async (_, content, more = '') => {
  const art = stream(`/On gs 1 0 0 0 k ${square} f`, `/Subtype/Form/BBox[0 0 600 300]/Resources<<${states}>>`);
  expect(await codesOf(pdfPage(content, { resources: states + more, objects: [art] }))).toEqual(['OverprintIgnored']);
});

test.each([
  ['black over colours', `${yellow} 1 0 0 0 k 0 0 150 300 re f /On gs 0 0 0 1 k ${square} f`],
  ['black text', `0 0.3 0 0 k 0 0 300 300 re f /On gs 0 0 0 1 k ${letters(30)}`],
  ['a colour on bare paper', `/On gs 1 0 0 0 k ${square} f`],
  ['a setting that is never used', `${yellow} 1 0 0 0 k ${square} f`],
  ['a setting that was turned off', `${yellow} /On gs /Off gs 1 0 0 0 k ${square} f`],
  ['a white box with a black outline', `${yellow} /Strokes gs 0 0 0 0 k 0 0 0 1 K ${square} B`],
  ['a black box with a cyan outline', `${yellow} /Fills gs 0 0 0 1 k 1 0 0 0 K 4 w ${square} B`],
  ['process colours in mode 0', `${yellow} /Mode0 gs 1 0 0 0 k ${square} f`],
])('overprint is harmless for %s', async (_, content) => {
  expect(await codesOf(pdfPage(content, { resources: states + font }))).toEqual([]);
});

test('overprint is found in a compressed object stream', async () => {
  const packed = deflateSync(`6 0 <</OP true/op true/OPM 1>>`).toString('latin1');
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Count 1/Kids[3 0 R]>>',
    '<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 300]/Contents 4 0 R/Resources<</ExtGState<</On 6 0 R>>>>>>',
    stream(`${yellow} /On gs 1 0 0 0 k ${square} f`),
    stream(packed, '/Type/ObjStm/N 1/First 4/Filter/FlateDecode'),
  ];
  let pdf = '%PDF-1.5\n';
  const row = (type, place) => String.fromCharCode(type, place >> 8, place & 255, 0);
  let table = row(0, 0);
  for (const [at, object] of objects.entries()) {
    table += row(1, pdf.length);
    pdf += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const index = stream(table + row(2, 5) + row(1, pdf.length), '/Type/XRef/W[1 2 1]/Size 8/Root 1 0 R');
  pdf += `7 0 obj\n${index}\nendobj\nstartxref\n${pdf.length}\n%%EOF\n`;
  expect(await codesOf(fileWith(Buffer.from(pdf, 'latin1')))).toEqual(['OverprintIgnored']);
});
