import { expect, it } from 'vitest';
import { blocksOf } from '../../../../test/support/examples.js';
import { exampleRenditions, withName, readDraft, writeDraft } from './draft.js';

const problemsIn = (text: string) => readDraft(text, 3).problems;

it('reads what it writes, a whole request, and text with a byte-order mark and CRLF', () => {
  const renditions = [...exampleRenditions.slice(1), { fmt: 'png', watermark: { text: 'two\n  lines' } }];
  const text = writeDraft(renditions);
  for (const typed of [text, `{"renditions": ${text}}`, `\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`]) {
    expect(readDraft(typed, 3)).toEqual({ renditions, problems: [] });
  }
});

it('reads one rendition without a list, and comments', () => {
  expect(readDraft('// small\n{"fmt": "png"}', 3)).toEqual({ renditions: [{ fmt: 'png' }], problems: [] });
});

it("accepts the manual's example", () => {
  expect(blocksOf('docs/console.md', 'json').map(problemsIn)).toEqual([[]]);
});

it('places each problem at its rendition and field', () => {
  expect(problemsIn('[{"fmt": "png", "background": "#f80"}, {"fmt": "png", "crop": {"w": 0, "h": 1}}, {}]')).toEqual([
    { index: 1, field: 'crop', message: 'crop.w: Too small: expected number to be >=1' },
    { index: 2, field: 'fmt', message: 'fmt: required, unless the rendition names a worker' },
  ]);
  expect(problemsIn('[{"worker": "own", "width": "any"}]')).toEqual([]);
});

it.each([
  ['[{', 'not valid JSON'],
  ['[1]', 'Expected a list'],
  ['null', 'Expected a list'],
  ['[]', 'at least one'],
  ['[{}, {}, {}, {}]', 'the limit of 3'],
])('refuses %s', (text, message) => {
  expect(problemsIn(text)).toEqual([{ message: expect.stringContaining(message) }]);
});

it('names a rendition after what it is', () => {
  const renditions = [{ fmt: 'JPEG', width: 20 }, { fmt: 'xmp' }, { fmt: 'png', name: 'own.png' }, { worker: 'own' }];
  expect(renditions.map((it) => withName(it).name)).toEqual(['20.jpg', 'metadata.xml', 'own.png', 'rendition']);
});
