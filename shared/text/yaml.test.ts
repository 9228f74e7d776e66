import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { cleanYaml, yamlOptions } from './yaml.js';

/** `·` stands for a no-break space. */
const read = (text) =>
  JSON.stringify(parse(cleanYaml(text.replaceAll('·', '\u00a0')), yamlOptions)).replaceAll('\u00a0', '·');

test.each([
  ['a:·\n··b:·1·\n··c:\n····-·x·#·note', { a: { b: 1, c: ['x'] } }],
  ['a:·{b:·1,·c:·[x,·y]·}', { a: { b: 1, c: ['x', 'y'] } }],
  [
    'a:·Prix·:·10·€\nb:·"c:·d·"\ne:·Order·#1\nf: Note:·g',
    { a: 'Prix·:·10·€', b: 'c:·d·', e: 'Order·#1', f: 'Note:·g' },
  ],
  ['a:·|\n··b:·c\n··-·d\ne:·1', { a: 'b:·c\n-·d\n', e: 1 }],
  ['a: 1\n--- # end\n\n---\n', { a: 1 }],
  ['a: |\n  \u3000段落\n  行\nb: 注\u3000#\u3000一', { a: '\u3000段落\n行\n', b: '注\u3000#\u3000一' }],
  ['a: 1\n...\n', { a: 1 }],
  ['a: |\n  ---\n  ```\n', { a: '---\n```\n' }],
  ['\n~~~yml\n---\na: 1\n---\n~~~\n', { a: 1 }],
  ['{"a": http://b/c, "d": /e/**/f}', { a: 'http://b/c', d: '/e/**/f' }],
  ['a: 12345678901234567890\nb: 1000000000000000\nc: 0x10', { a: '12345678901234567890', b: 1e15, c: 16 }],
])('%j is read', (text, value) => {
  expect(read(text)).toBe(JSON.stringify(value));
});
