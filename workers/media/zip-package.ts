import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { SourceCorruptError, SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { openZipFile } from './zip-file.js';

/** The limits on one document, which stop a zip bomb. */
export const packageLimits = { parts: 100_000, unpackedBytes: 256 * 1024 ** 2 };

/** Every reference in a part is resolved against the part's name, so a part with a longer name is ignored. */
const maxNameLength = 1024;

const damaged = (cause: unknown) =>
  new SourceCorruptError(`The document's zip container is damaged or cut off: ${(cause as Error).message}`);

/** A document that is a zip of parts: Office Open XML, OpenDocument or EPUB. Nothing is ever unpacked to disk. */
export class ZipPackage implements Disposable {
  #unpackedBytes = 0;
  #reads = 0;

  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly maxBytes: number,
  ) {}

  /** `maxBytes` limits the total size of the parts that are read. */
  static async open(path: string, maxBytes = packageLimits.unpackedBytes): Promise<ZipPackage> {
    const zip = await openZipFile(path, { autoClose: false }).catch((error: unknown) => {
      throw damaged(error);
    });
    try {
      return new ZipPackage(zip, await listEntries(zip), maxBytes);
    } catch (error) {
      zip.close();
      throw error;
    }
  }

  /** Part names are compared without regard to case, as Office does. */
  has(name: string): boolean {
    return this.entries.has(name.toLowerCase());
  }

  async read(name: string): Promise<Buffer> {
    const entry = this.entries.get(name.toLowerCase());
    if (!entry) throw new SourceCorruptError(`The document lacks its part ${name}`);
    if (entry.isEncrypted()) throw new SourceUnsupportedError('The document needs a password');
    // A list of slides or chapters can name one empty part millions of times, which the size limit would not stop.
    if (++this.#reads > 4 * this.entries.size + 1000) {
      throw new SourceCorruptError(`The document is damaged: it refers to parts such as ${name} over and over`);
    }
    // yauzl ends a stream that outgrows its stated size, so the stated size can be trusted here.
    this.#unpackedBytes += Math.max(entry.uncompressedSize, entry.compressedSize);
    if (this.#unpackedBytes > this.maxBytes) {
      const limit = `${this.maxBytes / 1024 ** 2} MB`;
      throw new SourceUnsupportedError(`The document's text unpacks to more than the limit of ${limit}`);
    }
    try {
      const stream = await new Promise<NodeJS.ReadableStream>((resolve, reject) => {
        this.zip.openReadStream(entry, (error, opened) => (error ? reject(error) : resolve(opened)));
      });
      const bytes = await buffer(stream);
      if (crc32(bytes) !== entry.crc32) throw new Error(`${name} fails its checksum`);
      return bytes;
    } catch (error) {
      throw damaged(error);
    }
  }

  [Symbol.dispose](): void {
    this.zip.close();
  }
}

function listEntries(zip: ZipFile): Promise<Map<string, Entry>> {
  if (zip.entryCount > packageLimits.parts) {
    throw new SourceUnsupportedError(`The document has more parts than the limit of ${packageLimits.parts}`);
  }
  return new Promise((resolve, reject) => {
    const entries = new Map<string, Entry>();
    zip.on('entry', (entry: Entry) => {
      if (entry.fileName.length <= maxNameLength) entries.set(entry.fileName.toLowerCase(), entry);
      zip.readEntry();
    });
    zip.on('end', () => resolve(entries));
    zip.on('error', (error) => reject(damaged(error)));
    zip.readEntry();
  });
}
