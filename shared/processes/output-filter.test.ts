import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { rawFailureOf } from '../protocol/errors.js';
import { filterReply, OutputFilter } from './output-filter.js';
import { Secrets } from './secrets.js';

const secret = `Zq8 "k/é+😀\\x'&Wv?>>>~`;
const secrets = new Secrets([secret]);
const base64 = (text: string) => Buffer.from(text).toString('base64');

function filtered(chunks: string[], known = secrets, wasKilled = false) {
  const filter = new OutputFilter(known);
  return chunks.map((chunk) => filter.write(chunk)).join('') + filter.flush(wasKilled);
}

describe('a secret', () => {
  test.each([
    ['as it is', secret, '***'],
    ['in JSON', JSON.stringify({ secret }), '{"secret":"***"}'],
    ['in JSON within JSON', JSON.stringify(JSON.stringify(secret)), '"\\"***\\""'],
    ['in ASCII-only JSON', String.raw`Zq8 \"k\/\u00e9+\ud83d\ude00\\x'\u0026Wv?\u003E\u003E\u003E~`, '***'],
    ['inspected', inspect({ secret }), '{ secret: `***` }'],
    ['as a URL component', encodeURIComponent(secret), '***'],
    ['in a whole URL', encodeURI(secret), '***'],
    ['in a form', new URLSearchParams({ secret }).toString(), 'secret=***'],
    ['in URL-encoded JSON', encodeURIComponent(JSON.stringify(secret)), '%22***%22'],
  ])('is masked %s', (_, text, expected) => expect(secrets.mask(text)).toBe(expected));

  test.each(['', 'a', 'ab'])('is masked in base64 after %j', (before) => {
    const digits = base64(`${before}${secret}!`);
    const urlSafe = Buffer.from(digits, 'base64').toString('base64url');
    for (const text of [digits, urlSafe, encodeURIComponent(digits), base64(before + JSON.stringify(secret))])
      expect(secrets.mask(text)).toMatch(/^.{0,4}\*\*\*.{0,9}$/);
  });

  test('of any characters is masked in each encoding', () => {
    const encodings = [String, JSON.stringify, inspect, encodeURIComponent];
    fc.assert(
      fc.property(fc.string({ unit: 'binary', maxLength: 200 }), (middle) => {
        const value = `Zq8k${middle}Wv7j`;
        const known = new Secrets([value]);
        for (const encode of encodings) expect(known.mask(encode(value))).toMatch(/^.?\*\*\*.?$/);
      }),
      { numRuns: 30 },
    );
  });

  test('of several lines is masked when inspected, printed by lines, or in wrapped base64', () => {
    const lines = Array.from({ length: 60 }, (_, index) => base64(`${index}`.repeat(48)).slice(0, 64));
    const key = `${lines.join('\n')}\nab\n`;
    const known = new Secrets([key]);
    expect(known.mask(inspect({ key }))).toBe("{\n  key: '***\\n'\n}");
    expect(filtered([`1: ${lines[0]}\n`, `2: ${lines[1]}\n`], known)).toBe('1: ***\n2: ***\n');
    const wrapped = base64(key)
      .match(/.{1,76}/g)
      .map((line) => `${line}\n`);
    expect(filtered(wrapped, known)).toMatch(/^[*\n]+.{0,5}\n$/);
  });

  test('that contains another is masked whole', () => {
    expect(new Secrets(['abcd', 'abcd-efgh', 'gh-ijkl']).mask('<abcd-efgh-ijkl>')).toBe('<***>');
  });

  test('that is a URL is masked with and without its query', () => {
    const known = new Secrets(['https://hooks.example/T0/abc?x=1']);
    expect(filtered(['https://hooks.example/T0/abc?x=1 https://hooks.example/T0/abc\n'], known)).toBe('*** ***\n');
  });

  test('is not confirmed by a part of it, and trivial values are left alone', () => {
    const text = `1 of 200 is true: ${secret.slice(0, -1)}`;
    expect(new Secrets(['', '1', '200', 'true', secret]).mask(text)).toBe(text);
  });
});

describe('a cut', () => {
  test('between two chunks shows neither a secret nor a signature', () => {
    const line = `${secret} https://a.example/b?sig=c\n`;
    for (let at = 1; at < line.length; at++)
      expect(filtered([line.slice(0, at), line.slice(at)])).toBe('*** https://a.example/b\n');
  });

  test('in an endless line shows no secret', () => {
    const known = new Secrets(['Zq8k-Wv7j']);
    const chunks = 'Zq8k-Wv7j.'.repeat(30_000).match(/.{1,7001}/g);
    expect(filtered(chunks, known)).toBe('***.'.repeat(30_000));
  });

  test('by console.log, or by the death of the process, shows no part of a secret', () => {
    expect(secrets.mask(inspect(['.'.repeat(9995) + secret]))).not.toContain('Zq8');
    expect(filtered(['first\n', secret.slice(0, 9)], secrets, true)).toBe('first\n***');
  });

  test('at the end of a long message shows no part of a secret', () => {
    const thrown = { message: '.'.repeat(3995) + secret, reason: `No ${secret}` };
    expect(filterReply({ type: 'failed', ...rawFailureOf(thrown) }, secrets)).toEqual({
      type: 'failed',
      errorMessage: `${'.'.repeat(3995)}***`,
      errorReason: 'No ***',
    });
  });
});
