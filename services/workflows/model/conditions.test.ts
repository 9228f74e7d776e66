import { expect, test } from 'vitest';
import { runToEnd } from '../../../shared/steps.js';
import { conditionSchema, evaluate, UnclearConditionError, unclearParts } from './conditions.js';

/** The condition's first word is a field of the payload, or `x` for a property. That field has the value. */
function check(text, value) {
  const [field] = text.split(' ');
  const condition = conditionSchema.parse(field === 'x' ? `payload.metadata.${text}` : `payload.${text}`);
  const warns = runToEnd(unclearParts(condition, [])).length > 0;
  try {
    return { warns, result: evaluate(condition, { payload: { [field]: value, metadata: { x: value } } }) };
  } catch (error) {
    if (!(error instanceof UnclearConditionError)) throw error;
    return { warns, result: 'fails' };
  }
}

const mebi = 1024 ** 2;

test.each([
  ['size > 10MB', 10 * mebi + 1, 10 * mebi],
  ['size >= 1.5 gib', 1536 * mebi, 1536 * mebi - 1],
  ['size < "0,5 MB"', mebi / 2 - 1, mebi / 2],
  ['size == 2k', 2048, 2000],
  ['size > 1,000', 1001, 999],
  ...[
    '1,000,000',
    '1.000.000',
    '1 000 000',
    '1\u202f000\u202f000',
    "1'000'000",
    '1_000_000',
    '10,00,000',
    '1e6',
    '+1E+6',
  ].flatMap((million) => [
    [`size > ${million}`, 1_000_001, 999_999],
    [`x <= ${million}`, '200000', '1000001'],
    [`x == ${million}`, '1000000', 1],
  ]),
  ['x > 1,920px', '2000', '300'],
  ['x > 1.234,5', 1235, 1234],
  ['x < -.5', -1, 0],
  ['x > 1.500', 2, 1],
  ['x > 1e3', '2e3', 'many'],
  ...[
    '2024/01/31',
    '2024.1.31',
    '31/01/2024',
    '1/31/2024',
    '31.01.2024',
    '31 Jan 2024',
    'January 31st, 2024',
    '2024年1月31日',
    '20240131',
  ].flatMap((day) => [
    [`x > ${day}`, '2024-02-01T10:00:00Z', '2024-01-30'],
    [`x <= ${day}`, '2024-01-31', '2024/02/13'],
  ]),
  ['x == 2024/01/31', '2024-01-31', '2024-01-30'],
  ['x > 2024-01-31 2:30 pm UTC', '2024-01-31T14:31:00Z', '2024-01-31T14:29:00Z'],
  ['x > 2017-10-01', '20171002', '20170924'],
  ['x == True', true, false],
  ['x == true', 'True', 'False'],
  ['x != FALSE', true, false],
  ['x == yes', true, false],
  ['x != null', 'a', undefined],
  ['type == Asset', 'asset', 'folder'],
  ...['“a and b”', '‘a and b’', '„a and b“', '« a and b »', '"a and b”'].map((it) => [`x == ${it}`, 'a and b', 'a']),
  ['x contains “sea”', ['sea'], ['seal']],
  ['name matches “*.jpg”', 'a.jpg', 'a.png'],
  ...[
    'image/.*',
    '^image/',
    'image*',
    'image/(jpe?g|png)',
    'image/jpg',
    '*.jpg',
    'image/png, image/jpeg',
    '/^IMAGE/i',
  ].map((it) => [`mimeType matches ${it}`, 'image/jpeg', 'video/mp4']),
  ['mimeType != image/jpg', 'image/png', 'image/jpeg'],
  ['mimeType == image/*', 'image/png', 'video/mp4'],
  ...[
    '.*\\.jpg',
    '\\.jpg$',
    'IMG_\\d{4}\\..+g',
    'IMG_.*jpg',
    '*.{jpg,png}',
    '*.png|*.jpg',
    '*.png; *.jpg',
    '*.(jpg|png)',
  ].map((it) => [`name matches ${it}`, 'IMG_0001.jpg', 'IMG_0001.jpg.txt']),
  ['path matches /content/dam/a/.*', '/content/dam/a/b/c', '/content/dam/b/c'],
  ['path matches *.jpg', '/content/dam/a.jpg', '/content/dam/a.png'],
])('%s is understood', (text, passing, failing) => {
  expect([check(text, passing), check(text, failing)]).toEqual(
    [true, false].map((result) => ({ warns: false, result })),
  );
});

test.each([
  ['x == 7', '7', '007'],
  ['x == "True"', 'True', 'true'],
  ['x == “Hi”', '“Hi”', 'Ho'],
  ['x == "1,000"', '1,000', '1000'],
  ['x == ***', '***', '**'],
  ['x < m', '123', 'n'],
  ['x >= 1.2.3', '2', '1.2.2'],
  ['x >= 2024-06', '2024-06-01', '2024-05-31'],
  ['x >= "5th"', '6', '4'],
  ['name >= 2024.01.31', '2024.02.01 a.jpg', '2024.01.05 a.jpg'],
  ['name matches photo.*', 'photo.jpg', 'photos.jpg'],
  ['name matches *.*', 'a.b', 'ab'],
  ['name matches .*', '.a', 'a'],
  ['name matches [draft] * (1).*', '[draft] a (1).jpg', 'd a 1.jpg'],
  ['x matches * | Brand', 'a | Brand', 'a'],
  ['x matches Places|France|*', 'Places|France|Nice', 'Places|Italy'],
  ['x matches Places|France', 'Places|France', 'Places'],
  ['x matches C:\\data\\*', 'C:\\data\\a', 'C:\\a'],
  ['mimeType == image/png', 'image/png', 'image/x-png'],
])('%s keeps its plain meaning', (text, passing, failing) => {
  expect([check(text, passing), check(text, failing)]).toEqual(
    [true, false].map((result) => ({ warns: false, result })),
  );
});

test.each([
  ['x > 01/02/2024', '2024-01-15', 'fails'],
  ['x > 01/02/2024', '2024-03-01', true],
  ['x == 01/02/2024', '01/02/2024', true],
  ['x > 31/01/24', '2024-03-01', 'fails'],
  ['x > 30/02/2024', '2024-03-01', 'fails'],
  ['x > yesterday', '2024-03-01', 'fails'],
  ['x > 1,500', '900', 'fails'],
  ['x > 1,500', '1', false],
  ['x > 30s', 100, 'fails'],
  ['x > 5th', '6th', true],
  ['size > 500.000', 1000, 'fails'],
  ['size != large', 1000, 'fails'],
  ['size > 10 megs', undefined, false],
  ['x == ${workflow.initiator}', 'ann', 'fails'],
  ['x > payload.size', 1, 'fails'],
  ['name == *.jpg', 'a.jpg', 'fails'],
  ['name matches IMG_[0-9]*.jpg', 'IMG_1.jpg', 'fails'],
  ['name matches ^(?!a).*', 'b', 'fails'],
  ['name matches ^(a{90}){90}', 'b', 'fails'],
  ['path matches photos/*', '/content/dam/photos/a', 'fails'],
])('%s gets a warning, and on %j its result is: %s', (text, value, result) => {
  expect(check(text, value)).toEqual({ warns: true, result });
});

test.each([
  ['x > 2024', '2025-01-01'],
  ['x > 2024-01-15', '01/02/2024'],
  ['x matches ^a.*b', 'a'.repeat(1_000_000)],
])('%s fails on a value that it cannot judge', (text, value) => {
  expect(check(text, value)).toEqual({ warns: false, result: 'fails' });
});

test('an unclear part fails only a condition that depends on it', () => {
  const variables = { payload: { size: 5 } };
  const unclear = { not: 'payload.size > big' };
  expect(evaluate({ any: [unclear, 'payload.size > 1'] }, variables)).toBe(true);
  expect(evaluate({ all: [unclear, 'payload.size < 1'] }, variables)).toBe(false);
  expect(() => evaluate({ all: [unclear, 'payload.size > 1'] }, variables)).toThrow('big is not a size');
});
