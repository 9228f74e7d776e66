import { expect, test } from 'vitest';
import { saved } from '../../../test/support/pictures.js';
import { isCutOff } from './postscript.js';

const eps = '%!PS-Adobe-3.0 EPSF-3.0\r%%BeginProlog\r%%EndProlog\rgsave\r';
const image = `%%BeginBinary: 9\rimage\r${'c8'.repeat(40_000)}\r%%EndBinary\r`;
const photoshop = `${eps}${image}grestore end % the image\rgrestore\r[/NamespacePop pdfmark\r`;
const pages = (count: string) => `%!PS-Adobe-3.0\n%%Pages: ${count}\n%%EndProlog\n%%Page: 1 1\nfill\nshowpage\n`;

function withPreview(program: string, length = program.length) {
  const header = Buffer.from('c5d0d3c6'.padEnd(60, '0'), 'hex');
  header.writeUInt32LE(30, 4);
  header.writeUInt32LE(length, 8);
  return Buffer.concat([header, Buffer.from(program)]);
}

test.each([
  ['an image that is closed', photoshop, false],
  ['a drawing that ends with showpage', `${eps}fill\rshowpage\rgrestore\r\x04`, false],
  ['a drawing of the stated length', withPreview(`${eps}fill\r`), false],
  ['all the announced pages', pages('1'), false],
  ['half an image', photoshop.slice(0, 70_000), true],
  ['half an image, though of the stated length', withPreview(photoshop.slice(0, 70_000)), true],
  ['half a drawing', `${eps}fill\rgrestore\r`, true],
  ['half a drawing after an image', `${eps}${image}grestore\rfill\r`, true],
  ['less than the stated length', withPreview(`${eps}fill\r`, 500), true],
  ['fewer pages than announced', pages('2'), true],
  ['pages that a trailer was to count', pages('(atend)'), true],
])('without a trailer, %s', async (_, content, expected) => {
  expect(await isCutOff(await saved(content), new AbortController().signal)).toBe(expected);
});
