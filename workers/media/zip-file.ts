import { open, type FileHandle } from 'node:fs/promises';
import { Readable } from 'node:stream';
import yauzl, { type Options, type ZipFile } from 'yauzl';
import { readRange } from './read-range.js';

const chunkBytes = 64 * 1024;

/**
 * yauzl's own reader passes a ZIP64 offset to `fs.read` unchecked. From 2^53 on, that throws inside a callback and ends
 * the process. This reader treats any offset past the end as the end of the file.
 */
class FileReader extends yauzl.RandomAccessReader {
  constructor(
    private readonly file: FileHandle,
    private readonly size: number,
  ) {
    super();
  }

  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, bytesRead?: number) => void,
  ): void {
    this.file.read(buffer, offset, length, Math.min(position, this.size)).then(
      ({ bytesRead }) => process.nextTick(callback, null, bytesRead),
      (error: unknown) => process.nextTick(callback, error),
    );
  }

  override createReadStream({ start, end }: { start: number; end: number }): Readable {
    return Readable.from(this.#chunks(start, Math.min(end, this.size)), { objectMode: false });
  }

  override close(callback: (error: Error | null) => void): void {
    this.file.close().then(() => callback(null), callback);
  }

  async *#chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += chunkBytes)
      yield await readRange(this.file, at, Math.min(chunkBytes, end - at));
  }
}

/** Opens a zip that may be damaged. Use it in place of `yauzl.open`. */
export async function openZipFile(path: string, options: Options): Promise<ZipFile> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    return await yauzl.fromRandomAccessReaderPromise(new FileReader(file, size), size, options);
  } catch (error) {
    await file.close();
    throw error;
  }
}
