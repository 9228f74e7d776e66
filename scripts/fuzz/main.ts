// `npm run fuzz`. docs/fuzzing.md describes it.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { CaseRunner } from './case-runner.js';
import { corpora, type TargetName } from './fixtures.js';
import { mutate, Random } from './mutate.js';

interface Options {
  seconds: number;
  cases: number;
  seed: string;
  target?: TargetName[];
  replay?: string;
  out: string;
}

const targetNames = Object.keys(corpora) as TargetName[];

function positive(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a positive number.');
  return Number(text);
}

/** A case depends only on the seed, the target and its number. The first cases are the fixtures as they are. */
async function inputOf(seed: string, target: TargetName, number: number): Promise<Buffer> {
  const { fixtures, pack } = corpora[target];
  const input = fixtures[number] ?? mutate(fixtures, new Random(`${seed} ${target} ${number}`));
  return pack ? pack(input) : input;
}

function report(target: TargetName, detail: string, input: Buffer, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, input);
  console.log(`${target}: ${detail.slice(0, 1000)}\nReplay: npm run fuzz -- --target ${target} --replay ${path}\n`);
}

/** Returns whether nothing was found. Errors that differ only in their numbers are reported once. */
async function fuzz({ seconds, cases, seed, target: chosen = targetNames, out }: Options): Promise<boolean> {
  using runner = new CaseRunner();
  const counts = chosen.map((target) => ({ target, cases: 0, accepted: 0, refused: 0, findings: 0, ms: 0 }));
  const total = (key: 'cases' | 'findings' | 'ms') => counts.reduce((sum, count) => sum + count[key], 0);
  const reported = new Set<string>();
  while (total('ms') < seconds * 1000) {
    // Each target gets the same time, so a slow one does not hold back the others.
    const [count] = counts.filter((it) => it.cases < cases).sort((a, b) => a.ms - b.ms);
    if (!count) break;
    const [{ target }, number, start] = [count, count.cases++, performance.now()];
    const input = await inputOf(seed, target, number);
    const outcome = await runner.run({ target, input });
    count.ms += performance.now() - start;
    count['detail' in outcome ? 'findings' : outcome.kind]++;
    if (!('detail' in outcome)) continue;

    const summary = `${target}: ${outcome.detail.replace(/\n[^]*|\d+/g, '').slice(0, 80)}`;
    if (outcome.kind === 'finding' && reported.has(summary)) continue;
    reported.add(summary);
    report(target, outcome.detail, input, join(out, `${target}-${encodeURIComponent(seed)}-${number}`));
  }
  console.table(Object.fromEntries(counts.map(({ target, ms, ...count }) => [target, count])));
  console.log(
    `Seed ${seed}: ${total('cases')} cases in ${Math.round(total('ms') / 1000)} s, ${total('findings')} findings`,
  );
  return total('findings') === 0;
}

async function replay(target: TargetName, path: string): Promise<boolean> {
  using runner = new CaseRunner();
  const outcome = await runner.run({ target, input: readFileSync(path) });
  console.log('detail' in outcome ? outcome.detail : `The input was ${outcome.kind}, which is no finding`);
  return !('detail' in outcome);
}

const command: Command = new Command('npm run fuzz --')
  .option('--seconds <number>', 'how long to run', positive, 60)
  .option('--cases <number>', 'stop early after this many cases of each target', positive, Infinity)
  .option('--seed <text>', 'the same seed gives the same cases', String(Date.now()))
  .addOption(new Option('--target <names...>', 'fuzz only these').choices(targetNames))
  .option('--replay <file>', 'run one saved input against --target')
  .option('--out <folder>', 'where the inputs of findings are saved', 'out/fuzz');
const options = command.parse().opts<Options>();
const [target] = options.target ?? [];
if (options.replay && !target) command.error('--replay needs --target');
const isClean = await (options.replay && target ? replay(target, options.replay) : fuzz(options));
process.exitCode = isClean ? 0 : 1;
