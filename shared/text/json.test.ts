import { expect, it } from 'vitest';
import { parseJson, parseJsonFile } from './json.js';

it.each([
  [
    '{"secret": "SECRET",\n "list": [1, 2,], "more": "SECRET"}',
    'Unexpected "]" near line 2, column 16: remove the comma before it',
  ],
  ['[1,]', 'Unexpected "]" near line 1, column 4: remove the comma before it'],
  ['{"secret": "SECRET",\n}', 'Expected double-quoted property name at line 2, column 1: remove the comma before it'],
  ['{"secret": "SECRET"} x', 'Unexpected non-whitespace character after JSON at line 1, column 22'],
  ['// SECRET\n{}', 'Unexpected "/" near line 1, column 1: JSON has no comments'],
  ['{"a": 1 // SECRET\n}', "Expected ',' or '}' after property value at line 1, column 9: JSON has no comments"],
  ['```json\n{}\n```', 'Unexpected "`" near line 1, column 1: remove the Markdown fence'],
  ['{\n\u00a0"a": 1}', expect.stringMatching(/line 2, column 1: that is a no-break space/)],
  ['{“a”: 1}', expect.stringMatching(/line 1, column 2: that is a curly quote/)],
  ['{12345678901234567890: 1}', "Expected property name or '}' at line 1, column 2"],
  ['{"secret":', 'Unexpected end of JSON input'],
])('names the place of the fault in %j, and quotes none of it', (text, message) => {
  expect(() => parseJson(Buffer.from(text))).toThrow(expect.objectContaining({ message }));
});

it('counts depth outside strings alone', () => {
  const value = [{ a: '\\"[[[{{\\' }, []];
  const bytes = Buffer.from(JSON.stringify(value));
  expect(parseJson(bytes, { maxDepth: 2 }).value).toEqual(value);
  expect(() => parseJson(bytes, { maxDepth: 1 })).toThrow('limit of 1 levels');
});

it('reads a file with comments, no-break spaces and a fence, and leaves its strings alone', () => {
  const text =
    '```json\r\n// it\'s "one\r\n{\u00a0"a": "http://b/*\u00a0*/\\"", /* c\r\n */ "d": [1] // e\r\n}\r\n```\r\n';
  expect(parseJsonFile(Buffer.from(text)).value).toEqual({ a: 'http://b/*\u00a0*/"', d: [1] });
  expect(() => parseJsonFile(Buffer.from('/* a\nb */ {x}'))).toThrow('line 2, column 7');
});
