import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { CaseRunner } from '../../scripts/fuzz/case-runner.js';
import { mutate, Random } from '../../scripts/fuzz/mutate.js';
import { fileWith } from '../support/content-fixtures.js';
import { scratch } from '../support/scratch.js';

const fuzz = (...args: string[]) =>
  spawnSync(process.execPath, ['--import', 'tsx', 'scripts/fuzz/main.ts', ...args], { encoding: 'utf8' });

test('a seeded minute of fuzzing finds nothing', { timeout: 300_000 }, () => {
  const out = scratch();
  // The limit on cases keeps a fast machine from reaching inputs that a slow one never sees.
  const { status, stdout, stderr } = fuzz('--seconds', '60', '--cases', '1000', '--seed', '2', '--out', out);
  expect(stdout + stderr).toMatch(/Seed 2: \d+ cases in \d+ s, 0 findings/);
  expect([status, readdirSync(out)]).toEqual([0, []]);
});

test('a saved input is replayed', () => {
  const { status, stdout } = fuzz('--target', 'rtf', '--replay', fileWith('{\\rtf1 cut off'));
  expect([status, stdout]).toEqual([0, 'The input was refused, which is no finding\n']);
});

test('the same seed gives the same cases, and another seed gives others', () => {
  const casesOf = (seed: string) =>
    Array.from({ length: 50 }, (_, number) => mutate([Buffer.from('<a b="1">text</a>')], new Random(seed + number)));
  const hex = (seed: string) => casesOf(seed).map((input) => input.toString('hex'));
  expect(hex('a')).toEqual(hex('a'));
  expect(hex('a')).not.toEqual(hex('b'));
});

const plantedFaults = `
  import { SourceCorruptError } from '${new URL('../../shared/protocol/errors.ts', import.meta.url).href}';
  export const targets = {
    sound: [() => {}],
    typed: [() => { throw new SourceCorruptError('The file is cut off'); }],
    trustsLength: [({ bytes }) => bytes.length > 0 && bytes.readUInt8(bytes[0])],
    wrapped: [({ bytes }) => { try { bytes.readUInt8(99); } catch (error) { throw new SourceCorruptError(error.message); } }],
    loops: [() => { for (;;); }],
    allocates: [() => { for (const kept = []; ; ) kept.push(Buffer.alloc(2 ** 26, 1)); }],
    crashes: [() => new Promise(() => setImmediate(() => { throw new Error('late'); }))],
    waits: [() => new Promise(() => {})],
  };`;

const plantedRunner = () => new CaseRunner(pathToFileURL(fileWith(plantedFaults, 'targets.mjs')).href);

test('each kind of planted fault is found, and the next case runs in a new child', { timeout: 300_000 }, async () => {
  using runner = plantedRunner();
  const run = (target: string) => runner.run({ target, input: Buffer.of(1, 2) });
  const died = (detail: RegExp) => ({ kind: 'died', detail: expect.stringMatching(detail) });
  expect(await run('loops')).toEqual(died(/over 3000 ms of CPU time/));
  expect(await run('allocates')).toEqual(died(/over 512 MB of memory/));
  expect(await run('crashes')).toEqual(died(/Error: late/));
  expect(await run('waits')).toEqual(died(/cannot happen/));
  expect(await run('wrapped')).toMatchObject({ kind: 'finding' });
  expect(await run('typed')).toEqual({ kind: 'refused' });
  expect(await run('sound')).toEqual({ kind: 'accepted' });
});

test('mutation finds a parser that trusts a length', async () => {
  using runner = plantedRunner();
  const fixture = Buffer.of(3, 7, 7, 7);
  const outcomes = [];
  for (const input of [fixture, ...Array.from({ length: 30 }, (_, n) => mutate([fixture], new Random(String(n))))]) {
    outcomes.push(await runner.run({ target: 'trustsLength', input }));
  }
  expect(outcomes[0]).toEqual({ kind: 'accepted' });
  expect(outcomes).toContainEqual({ kind: 'finding', detail: expect.stringContaining('RangeError') });
});
