import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseForEcho, quoteLongNumbers, stringifyEcho } from './long-numbers.js';

test('an echo has every long number as it was sent', () => {
  const number = fc.stringMatching(/^-?[1-9]\d{15,30}(\.\d{1,25})?(e-?\d\d?)?$/);
  fc.assert(
    fc.property(number, fc.string(), (digits, text) => {
      const json = `{"a":${digits},"b":[${JSON.stringify(`${text}:${digits}`)},${digits},0.5]}`;
      expect(stringifyEcho(parseForEcho(json))).toBe(json);
    }),
  );
});

test('any other JSON is read and written as ever', () => {
  fc.assert(
    fc.property(fc.json(), (json) => {
      expect(quoteLongNumbers(json)).toBe(json);
      expect(stringifyEcho(parseForEcho(json))).toBe(JSON.stringify(JSON.parse(json)));
    }),
  );
});

test.each([
  ['12345678901234567890', '12345678901234567890'],
  ['-9007199254740993', '-9007199254740993'],
  ['9007199254740992', 9007199254740992],
  ['1700000000000000000', 1.7e18],
  ['0.10000000000000001', 0.1],
  ['10000000000000000001e-19', 1],
  ['1e0000000000000000001', 10],
])('a program gets %s as %j', (number, value) => {
  expect(JSON.parse(quoteLongNumbers(`[\n ${number}, 1234567890123456]`))[0]).toBe(value);
});
