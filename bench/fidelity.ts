// Compares our pictures with independent renderers', and lists the files that differ without a warning:
// npx tsx bench/fidelity.ts FOLDER... [--size 400] [--save FOLDER] [--all]. docs/fidelity.md gives the method.
import { mkdir, mkdtemp, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { defaultLimits } from '../shared/protocol/limits.js';
import { openImageFile } from '../workers/media/decoders/index.js';
import { familyOf } from '../workers/media/formats.js';
import { sniff } from '../workers/media/sniff.js';
import { differenceOf, sideBySide } from './fidelity/difference.js';
import { renderOurs } from './fidelity/ours.js';
import { openReferences, type Reference } from './fidelity/references.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: { type: 'string', default: '400' }, save: { type: 'string' }, all: { type: 'boolean' } },
});

type Verdict = 'same' | 'same, with a warning' | 'differs, with a warning' | 'DIFFERS' | 'failed' | 'no reference';

const firstLine = (error: unknown) => (error instanceof Error ? error.message : String(error)).split('\n')[0] ?? '';

async function judge(path: string, mime: string, reference: Reference, directory: string): Promise<[Verdict, string]> {
  const side = Number(values.size);
  const instructions = { fmt: 'png', width: side, height: side, ...(familyOf(mime) === 'video' && { time: 0 }) };
  const ours = await renderOurs(path, instructions, directory).catch(firstLine);
  if (typeof ours === 'string') return ['failed', ours];
  const workspace = { directory, limits: defaultLimits, signal: new AbortController().signal };
  const sourceSize = async () => (await openImageFile(path, workspace)).size;
  const size = await sharp(ours.picture).metadata();
  const theirs = await reference.render({ path, mime, size, sourceSize }).catch(firstLine);
  if (typeof theirs === 'string' || theirs.length === 0)
    return ['no reference', `${reference.name}: ${String(theirs)}`];

  const { differs, summary } = await differenceOf(ours.picture, theirs);
  if (values.save && (differs || values.all)) {
    await writeFile(join(values.save, `${basename(path)}.png`), await sideBySide(ours.picture, theirs));
  }
  const detail = [`${reference.name}: ${summary}`, ...new Set(ours.codes)].join('; ');
  if (ours.codes.length > 0) return [differs ? 'differs, with a warning' : 'same, with a warning', detail];
  return [differs ? 'DIFFERS' : 'same', detail];
}

async function filesIn(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const entries = await readdir(path, { recursive: true, withFileTypes: true });
  return entries.flatMap((entry) => (entry.isFile() ? join(entry.parentPath, entry.name) : [])).sort();
}

if (positionals.length === 0) throw new Error('Name at least one folder or file');
if (values.save) await mkdir(values.save, { recursive: true });
const references = openReferences();
const counts: Record<string, Partial<Record<Verdict, number>>> = {};
for (const path of (await Promise.all(positionals.map((given) => filesIn(resolve(given))))).flat()) {
  const { mime, extension } = await sniff(path);
  const reference = references.referenceFor(mime);
  if (!reference) continue;
  const directory = await mkdtemp(join(tmpdir(), 'renditor-fidelity-'));
  const [verdict, detail] = await judge(path, mime, reference, directory);
  await rm(directory, { recursive: true });
  const row = (counts[extension] ??= {});
  row[verdict] = (row[verdict] ?? 0) + 1;
  if (values.all || /DIFFERS|failed|no reference/.test(verdict)) console.log(`${verdict}\t${path}\t${detail}`);
}
await references.close();
console.table(counts);
// The image worker may have left ExifTool running.
process.exit(Object.values(counts).some((row) => row.DIFFERS) ? 1 : 0);
