import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.js';
import { parseDotenv } from './dotenv.js';
import { readProject } from './project.js';

const typed = (name) => readFileSync(new URL(`../../../test/fixtures/typed/worker-project/${name}`, import.meta.url));

test.each([
  ['docs2.yml', 1.5],
  ['nbsp-after-key.yml', 1.5],
  ['nbsp-indent.yml', 1.5],
  ['nbsp-indent-one.yml', 1.5],
  ['longid.yml', '12345678901234567890'],
])('the manifest %s is read', async (name, ratio) => {
  const root = scratch();
  const files = { 'manifest.yml': typed(name), '.env': typed('ps-append.env'), 'index.js': '' };
  for (const [path, content] of Object.entries(files)) writeFileSync(join(root, path), content);
  const inputs = { apiKey: 'abc123', greeting: 'Hello from the harbour', ratio };
  expect(await readProject(root, {})).toMatchObject([{ inputs, memoryMb: 512, timeoutMs: 120_000, formatSwap: true }]);
});

test.each([
  ['cmdquote.env', { CAPTION_KEY: 'abc' }],
  ['cmdset.env', { CAPTION_KEY: 'abc' }],
  ['psenv.env', { CAPTION_KEY: 'abc' }],
  ['ps-append.env', { CAPTION_TITLE: 'x', CAPTION_KEY: 'abc123' }],
  ['ps-append-even.env', { CAPTION_TITLE: 'xy', CAPTION_KEY: 'abc123' }],
  ['ps-append-long2.env', { CAPTION_TITLE: 'Harbour', CAPTION_KEY: 'abc123' }],
  ['u16-then-utf8.env', { CAPTION_TITLE: 'x', CAPTION_KEY: 'abc1234' }],
])('%s is read', (name, variables) => {
  expect(parseDotenv(typed(name))).toEqual(variables);
});

test('lines may come in any order of UTF-8 and UTF-16, with or without marks and line ends', () => {
  const forms = ['', '\uFEFF'].flatMap((mark) =>
    ['utf8', 'utf16le'].flatMap((encoding) =>
      ['\n', '\r\n'].map((end) => (line) => Buffer.from(mark + line + end, encoding)),
    ),
  );
  for (const first of forms) {
    for (const second of forms) {
      const bytes = Buffer.concat([first('A=é上'), second('B=上Ā'), first('C=3')]);
      expect(parseDotenv(bytes), bytes.toString('hex')).toEqual({ A: 'é上', B: '上Ā', C: '3' });
    }
  }
  const unended = Buffer.concat([Buffer.from('A=1'), Buffer.from('B=2', 'utf16le'), Buffer.from('KEY=3')]);
  expect(parseDotenv(unended)).toEqual({ A: '1', B: '2', KEY: '3' });
});

test.each([
  ['SET "KEY=a #b"', 'a #b'],
  ['set KEY=C:\\new#1 ', 'C:\\new#1'],
  ['setx KEY "a b"', 'a b'],
  ["$Env:KEY = 'a$b'; # note", 'a$b'],
  ['${env:KEY}="C:\\new"', 'C:\\new'],
  ["'KEY=a=b'", 'a=b'],
  ['KEY=“abc”', 'abc'],
  ['\u00a0export KEY = abc # note', 'abc'],
  ['KEY="a\nset B=c\n?=\\"" # note', 'a\nset B=c\n?=\\"'],
  ['```\n@echo off\nrem a=b\n// a=b\n; a=b\n[part]\nKEY: abc\n```', 'abc'],
])('%j sets one variable', (text, KEY) => {
  expect(parseDotenv(Buffer.from(text))).toEqual({ KEY });
});

test.each(['$env:KEY="SECRET$x"', 'declare -x KEY=SECRET', 'MY KEY=SECRET', 'setenv KEY SECRET', '"KEY=SECRET'])(
  '%j is refused by its line alone',
  (line) => {
    expect(() => parseDotenv(Buffer.from(`A="1\n2"\n${line}\n`))).toThrow(/^line 3 is not of the form KEY=value$/);
  },
);

test('a banner of equals signs in a .env sets nothing, and is no fault', () => {
  expect(parseDotenv(Buffer.from('======\nA=1\n'))).toEqual({ A: '1' });
});
