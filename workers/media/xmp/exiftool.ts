import { copyFile, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { sniff } from '../sniff.js';
import { ExifToolProcess, type ExifToolAnswer } from './exiftool-process.js';
import { Tags } from './exiftool-tags.js';

export type { Tags } from './exiftool-tags.js';
export { readPreviews, type Previews } from './previews.js';
export { writeXmp } from './write-back.js';

const idleMs = 30_000;

/** A file as ExifTool is to see it. */
export interface Subject {
  path: string;
  /** The extension that its bytes call for. */
  extension: string;
  /** Scratch space, removed with the subject. */
  folder: string;
}

/** ExifTool, kept running. It costs nothing until it is used, stops when left idle, and never outlives this process. */
export class ExifTool implements Disposable {
  #process?: ExifToolProcess;
  #idleTimer?: NodeJS.Timeout;
  #turn: Promise<unknown> = Promise.resolve();

  /** Runs one command, after those before it. An argument must never be a client's text. */
  run(args: string[], signal: AbortSignal): Promise<ExifToolAnswer> {
    const answer = this.#turn.then(async () => {
      signal.throwIfAborted();
      clearTimeout(this.#idleTimer);
      if (!this.#process?.running) this.#process = new ExifToolProcess();
      try {
        return await this.#process.execute(['-api', 'LargeFileSupport=1', ...args], signal);
      } finally {
        this.#idleTimer = setTimeout(() => this.close(), idleMs).unref();
      }
    });
    this.#turn = answer.catch(() => undefined);
    return answer;
  }

  /** The unformatted values of the tags that `args` select, such as `-Orientation`. Its faults are the tag `Error`. */
  readTags(path: string, args: string[], signal: AbortSignal): Promise<Tags> {
    return this.withSubject(path, async (subject) => {
      const format = ['-json', '-binary', '-n', '-G1:4', '-duplicates', '-api', 'StructFormat=JSONQ', '-Error'];
      const { stdout, stderr } = await this.run([...format, ...args, subject.path], signal);
      if (stdout.length === 0)
        throw new Error(`ExifTool gave no answer: ${stderr.replaceAll(subject.folder, '').trim()}`);
      const [found = {}] = JSON.parse(stdout.toString()) as Record<string, unknown>[];
      return new Tags(found);
    });
  }

  /** ExifTool trusts extensions, so it is shown each file under the name that its bytes call for. */
  async withSubject<Result>(path: string, use: (subject: Subject) => Promise<Result>): Promise<Result> {
    const { extension } = await sniff(path);
    const folder = await mkdtemp(join(tmpdir(), 'renditor-exiftool-'));
    try {
      const alias = join(folder, `source.${extension}`);
      await symlink(resolve(path), alias).catch(() => copyFile(path, alias));
      return await use({ path: alias, extension, folder });
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  close(): void {
    clearTimeout(this.#idleTimer);
    this.#process?.stop();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
