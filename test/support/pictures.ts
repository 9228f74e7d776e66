import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect } from 'vitest';
import { main } from '../../workers/image/index.js';
import { quadrants } from './quadrants.js';
import { fileOf, runWorker, type RunOptions } from './run-worker.js';
import { scratch } from './scratch.js';

export * from './quadrants.js';
export { has } from './requirements.js';

export const flat = (colour: number[], width = 64, height = 64) => quadrants(width, height, Array(4).fill(colour));

/** The same busy picture on every run, which no encoder can make small. */
export function texture(width: number, height: number) {
  let seed = 1;
  const data = Buffer.alloc(width * height * 3).map(() => (seed = (seed * 48271) % 2147483647) >> 8);
  return sharp(data, { raw: { width, height, channels: 3 } }).blur(1);
}

/** Writes bytes, text or a sharp pipeline with a format to a new file, and gives its path. */
export async function saved(content, name = 'source') {
  const path = join(scratch(), name);
  writeFileSync(path, content.toBuffer ? await content.toBuffer() : content);
  return path;
}

/** Runs a program on files in one folder, and gives the path of the file `name` there. */
export function madeBy(command: string, args: string[], name: string) {
  const cwd = scratch();
  execFileSync(command, args, { cwd, stdio: 'pipe' });
  return join(cwd, name);
}

export const tagsOf = (path: string) => JSON.parse(execFileSync('exiftool', ['-json', '-n', path]).toString())[0];

export function setTags(path: string, ...assignments: string[]) {
  execFileSync('exiftool', ['-overwrite_original', '-ignoreMinorErrors', ...assignments, path], { stdio: 'pipe' });
  return path;
}

/** The stored samples of an image, with no profile or orientation applied. */
export async function pixelsOf(input: string | Buffer, options = {}) {
  const { data, info } = await sharp(input, { ignoreIcc: true, ...options })
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const at = (x: number, y: number) => [...data.subarray((Math.floor(y) * width + Math.floor(x)) * 4).subarray(0, 4)];
  const corners = [0.25, 0.75].flatMap((y) => [0.25, 0.75].map((x) => at(x * width, y * height)));
  return { data, width, height, at, corners, centre: at(width / 2, height / 2) };
}

/** Compares as many channels as `expected` has, of one colour or of a list of them. */
export function expectColour(actual, expected, tolerance = 4) {
  const near = (value, wanted) =>
    Array.isArray(wanted)
      ? wanted.map((it, index) => near(value[index], it))
      : Math.abs(value - wanted) <= tolerance
        ? wanted
        : value;
  expect(near(actual, expected)).toEqual(expected);
}

export function psnr(a: Buffer, b: Buffer) {
  expect(a.length).toBe(b.length);
  const error = a.reduce((sum, value, index) => sum + (value - b[index]) ** 2, 0);
  return 10 * Math.log10((255 ** 2 * a.length) / error);
}

export const runImageWorker = (path: string, renditions, options?: RunOptions) =>
  runWorker(main, path, renditions, options);

/** Makes one rendition, checks that its reported size is its real size, and gives its pixels. */
export async function rendered(path: string, instructions = {}, options?: RunOptions) {
  const file = fileOf((await runImageWorker(path, [{ fmt: 'png', ...instructions }], options))[0]);
  const pixels = await pixelsOf(file.path);
  expect([file.width, file.height]).toEqual([pixels.width, pixels.height]);
  return { ...file, ...pixels, size: [pixels.width, pixels.height] };
}

/** The reason and message with which one rendition fails. */
export async function refusal(path: string, instructions = {}, options?: RunOptions) {
  const [result] = await runImageWorker(path, [{ fmt: 'png', ...instructions }], options);
  return result.ok ? 'created' : `${result.errorReason}: ${result.errorMessage}`;
}

/** The codes of one rendition's warnings. */
export async function warningsOf(path: string, instructions = {}) {
  const [result] = await runImageWorker(path, [{ fmt: 'png', ...instructions }]);
  fileOf(result);
  return (result.warnings ?? []).map(({ code }) => code);
}
