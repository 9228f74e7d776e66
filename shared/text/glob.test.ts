import fc from 'fast-check';
import picomatch from 'picomatch';
import { expect, test } from 'vitest';
import { compileGlob, globMatches } from './glob.js';

test('globs agree with picomatch, and take no longer with many stars', () => {
  const joined = (...parts: string[]) =>
    fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 4 }).map((names) => `/r/${names.join('/')}/z`);
  fc.assert(
    fc.property(joined('a', 'ab', '*', '**', 'a*', '*b', '?b'), joined('a', 'b', 'ab', 'abb'), (pattern, path) => {
      expect(globMatches(pattern, path)).toBe(picomatch.isMatch(path, pattern));
    }),
    { seed: 9, numRuns: 1000 },
  );
  expect(globMatches(`${'*a'.repeat(100)}b`, 'a'.repeat(1000))).toBe(false);
});

test.each([
  ['/a/**', '/a', true],
  ['**/b', '/a/.hidden/b', true],
  ['*', '', true],
  ['a**b', 'a/b', false],
  ['a*b', 'a\nb', true],
  ['?', '😀', true],
  ['?', '/', false],
  ['caf\u00e9*', 'cafe\u0301s', true],
  ['{a,b}[c]', 'ac', false],
  ['{a,b}[c]', '{a,b}[c]', true],
  [`${'x'.repeat(31)}*${'y'.repeat(32)}/**/z`, `${'x'.repeat(40)}${'y'.repeat(40)}/1/2/z`, true],
])('the pattern %j against %j gives %s', (pattern, text, expected) => {
  expect(globMatches(pattern, text)).toBe(expected);
});

test('the syntax decides what is special', () => {
  expect(['a?', 'ab'].map((text) => compileGlob('a?', 'stars')(text))).toEqual([true, false]);
  expect(['a.txt', 'c.txt'].map((text) => compileGlob('{a,b}.txt', 'shell')(text))).toEqual([true, false]);
});

test.each([
  ['letters', `*${'a'.repeat(950)}b`, 'a'],
  ['question marks', `*a${'?'.repeat(950)}b`, 'a'],
  ['names', `**/a/${'*/'.repeat(450)}b`, 'a/'],
])('a long pattern of %s reads a million characters without a long stall', (_name, pattern, unit) => {
  const text = unit.repeat(1e6 / unit.length);
  const before = process.cpuUsage();
  expect([globMatches(pattern, `${text}c`), globMatches(pattern, `${text}b`)]).toEqual([false, true]);
  expect(process.cpuUsage(before).user / 1000).toBeLessThan(3000);
});
