import { copyFile, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { decodeField } from '../../../shared/text/decode.js';
import { sniff } from '../sniff.js';
import { ExifToolProcess, type ExifToolOutput } from './exiftool-process.js';

const idleMs = 30_000;

/** A link to a file, under a name that ExifTool can trust. */
export interface InputFile {
  path: string;
  /** The extension of the file's sniffed type. */
  extension: string;
  /** A scratch folder, which is removed together with the link. */
  folder: string;
}

/** A long-running ExifTool. It starts on first use, stops when it is idle, and never outlives this process. */
export class ExifTool implements Disposable {
  #process?: ExifToolProcess;
  #idleTimer?: NodeJS.Timeout;
  #queue: Promise<unknown> = Promise.resolve();

  /** Runs one command, after those before it. An argument must never be a client's text. */
  run(args: string[], signal: AbortSignal): Promise<ExifToolOutput> {
    const output = this.#queue.then(async () => {
      signal.throwIfAborted();
      clearTimeout(this.#idleTimer);
      if (!this.#process?.running) this.#process = new ExifToolProcess();
      try {
        return await this.#process.execute(['-api', 'LargeFileSupport=1', ...args], signal);
      } finally {
        this.#idleTimer = setTimeout(() => this.close(), idleMs).unref();
      }
    });
    this.#queue = output.catch(() => undefined);
    return output;
  }

  /** Reads the raw values of the tags that `args` select, such as `-Orientation`. A failure is in the tag `Error`. */
  readTags(path: string, args: string[], signal: AbortSignal): Promise<Tags> {
    return this.withInputFile(path, async (input) => {
      const format = ['-json', '-binary', '-n', '-G1:4', '-duplicates', '-api', 'StructFormat=JSONQ', '-Error'];
      const { stdout, stderr } = await this.run([...format, ...args, input.path], signal);
      if (stdout.length === 0)
        throw new Error(`ExifTool gave no answer: ${stderr.replaceAll(input.folder, '').trim()}`);
      const [found = {}] = JSON.parse(stdout.toString()) as Record<string, unknown>[];
      return new Tags(found);
    });
  }

  /** ExifTool trusts extensions, so each file is linked under the extension of its sniffed type. */
  async withInputFile<Result>(path: string, use: (input: InputFile) => Promise<Result>): Promise<Result> {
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

/** What ExifTool found in one file. A name is `Tag`, or `Group:Tag` with one of ExifTool's specific groups. */
export class Tags {
  readonly #values = new Map<string, string[]>();

  /** Takes the output of `-json -binary -G1:4`, whose keys are such as `IFD0:Make` and `IFD0:Copy1:Make`. */
  constructor(json: Record<string, unknown>) {
    for (const [key, value] of Object.entries(json)) {
      const [group, tag] = [key.slice(0, key.indexOf(':')), key.slice(key.lastIndexOf(':') + 1)];
      const values = [value].flat().filter((it) => typeof it === 'string');
      for (const name of [tag, `${group}:${tag}`]) {
        const all = this.#values.get(name) ?? [];
        for (const it of values) all.push(it);
        this.#values.set(name, all);
      }
    }
  }

  /** Returns every value of a tag as bytes. ExifTool sends a value as base64 if it is not valid UTF-8. */
  blocks(name: string): Buffer[] {
    const values = this.#values.get(name) ?? [];
    return values.map((value) =>
      value.startsWith('base64:') ? Buffer.from(value.slice(7), 'base64') : Buffer.from(value),
    );
  }

  /** Returns the values of the first of `names` that has any. */
  texts(...names: string[]): string[] {
    const candidates = names.map((name) =>
      this.blocks(name)
        .map((bytes) => decodeField(bytes))
        .filter(Boolean),
    );
    return candidates.find((texts) => texts.length > 0) ?? [];
  }

  text(...names: string[]): string | undefined {
    return this.texts(...names)[0];
  }

  number(...names: string[]): number | undefined {
    const value = Number.parseFloat(this.text(...names) ?? '');
    return Number.isFinite(value) ? value : undefined;
  }
}

export interface Previews {
  /** Embedded JPEGs. A camera's are in order of size, the largest first; a layout's are in order of page. */
  images: Buffer[];
  /** The file's EXIF orientation. A camera's previews are stored unrotated, and some repeat this in their own EXIF. */
  orientation: number;
}

const cameraTags = ['JpgFromRaw', 'JpgFromRaw2', 'PreviewImage', 'OtherImage', 'ThumbnailImage'];

const isJpeg = (image: Buffer): boolean => image[0] === 0xff && image[1] === 0xd8;

/** Reads the previews that are embedded in a camera RAW or InDesign file. */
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
