import { expect, it } from 'vitest';
import { parseJson } from './json.js';

it.each([
  ['{"secret": "SECRET",\n "list": [1, 2,], "more": "SECRET"}', 'Unexpected "]" near line 2, column 16'],
  ['[1,]', 'Unexpected "]" near line 1, column 4'],
  ['{"secret": "SECRET",\n}', 'Expected double-quoted property name at line 2, column 1'],
  ['{"secret": "SECRET"} x', 'Unexpected non-whitespace character after JSON at line 1, column 22'],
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
