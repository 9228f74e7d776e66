import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { unicodeForms } from '../../test/support/content-fixtures.js';
import { decodeText, decodeUnicode } from './decode.js';

const texts = ['{"a":"é"}', 'Съешь же ещё этих мягких булок', '日本語 のテキスト 😀', 'x'];

test.each(texts)('%s is the same in every Unicode form', (text) => {
  for (const [form, bytes] of unicodeForms(text)) {
    expect(decodeText(bytes), form).toBe(text);
    expect(decodeUnicode(bytes), form).toBe(text);
  }
});

test('any JSON survives any form', () => {
  const property = fc.property(fc.string({ unit: 'grapheme' }), (name) => {
    const text = JSON.stringify({ renditions: [{ name }] });
    for (const [form, bytes] of unicodeForms(text)) expect(decodeUnicode(bytes), form).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});

test('what is not Unicode is Windows-1252, with its quotes and euro sign', () => {
  expect(decodeText(iconv.encode('“Café” – 5 €', 'cp1252'))).toBe('“Café” – 5 €');
  expect(decodeText(iconv.encode('5 €', 'cp1252'), 'ISO-8859-1')).toBe('5 €');
});

test('a declared charset counts only where the bytes do not contradict it', () => {
  expect(decodeText(iconv.encode('Привет', 'cp1251'), 'windows-1251')).toBe('Привет');
  expect(decodeText(Buffer.from('Привет'), 'windows-1251')).toBe('Привет');
  expect(decodeText(Buffer.from('Привет'), 'utf-16')).toBe('Привет');
  expect(decodeText(iconv.encode('Café', 'cp1252'), 'utf-8')).toBe('Café');
  expect(decodeText(iconv.encode('Café', 'cp1252'), 'utf-16')).toBe('Café');
  expect(decodeText(iconv.encode('Café', 'cp1252'), 'no-such-charset')).toBe('Café');
  expect(decodeText(iconv.encode('Café', 'cp1252'), 'base64')).toBe('Café');
});

test('a Windows-1252 byte within a UTF-8 text is read as such', () => {
  expect(decodeText(Buffer.concat([Buffer.from('déjà été '), Buffer.of(0xe9)]))).toBe('déjà été é');
});

test('decodeUnicode names the place of a legacy byte', () => {
  expect(() => decodeUnicode(iconv.encode('{\r\n "é"}', 'cp1252'))).toThrow('not valid UTF-8 at line 2, column 3');
  expect(decodeUnicode(Buffer.from('\uFFFD'))).toBe('\uFFFD');
});
