import { copyFile, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { sniff } from '../sniff.js';
import { ExifToolProcess, type ExifToolAnswer } from './exiftool-process.js';
import { Tags } from './exiftool-tags.js';

export type { Tags } from './exiftool-tags.js';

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

export interface Previews {
  /** Embedded JPEGs. A camera's are in order of size, the largest first; a layout's are in order of page. */
  images: Buffer[];
  /** The file's EXIF orientation. A camera's previews are stored unturned, and some repeat this in their own EXIF. */
  orientation: number;
}

const cameraTags = ['JpgFromRaw', 'JpgFromRaw2', 'PreviewImage', 'OtherImage', 'ThumbnailImage'];

const isJpeg = (image: Buffer): boolean => image[0] === 0xff && image[1] === 0xd8;

/** The pictures that a camera RAW or InDesign file carries of itself. */
export async function readPreviews(exiftool: ExifTool, path: string, signal: AbortSignal): Promise<Previews> {
  const wanted = [...cameraTags, 'PageImage', 'Orientation'].map((tag) => `-${tag}`);
  const tags = await exiftool.readTags(path, wanted, signal);
  const pages = tags.blocks('PageImage').filter(isJpeg);
  const others = cameraTags.flatMap((tag) => tags.blocks(tag)).filter(isJpeg);
  const orientation = tags.number('IFD0:Orientation', 'Orientation') ?? 1;
  return {
    images: pages.length > 0 ? pages : others.sort((a, b) => b.length - a.length),
    orientation: orientation >= 1 && orientation <= 8 ? orientation : 1,
  };
}
