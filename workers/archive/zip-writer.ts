import type { FileHandle } from 'node:fs/promises';
import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';
import { centralDirectory, localHeader, type StoredEntry } from './zip-records.js';

const deflate = promisify(deflateRaw);
/** An empty final block, which ends a deflate stream. */
const endOfStream = Buffer.of(0x03, 0x00);
const sampleBytes = 32 * 1024;

/**
 * Writes a zip to a file, one entry at a time. It goes back to put each entry's sizes in its header. Streaming zip
 * libraries put them after the data instead, which readers such as Java's refuse for entries that are not deflated.
 */
export class ZipWriter {
  readonly #entries: StoredEntry[] = [];
  #position = 0;

  constructor(private readonly file: FileHandle) {}

  /** The same blocks give the same bytes. */
  async add(path: string, blocks: AsyncIterable<Buffer>): Promise<void> {
    const entry = { name: Buffer.from(path), deflated: false, crc: 0, size: 0, packedSize: 0, offset: this.#position };
    this.#position += localHeader(entry).length;
    const start = this.#position;
    for await (const block of blocks) {
      if (entry.size === 0) entry.deflated = await isCompressible(block);
      entry.crc = crc32(block, entry.crc);
      entry.size += block.length;
      // Flushed and not finished, so that the pieces join into one stream.
      await this.#append(entry.deflated ? await deflate(block, { finishFlush: constants.Z_SYNC_FLUSH }) : block);
    }
    if (entry.deflated) await this.#append(endOfStream);
    entry.packedSize = this.#position - start;
    await this.#write(localHeader(entry), entry.offset);
    this.#entries.push(entry);
  }

  finish(): Promise<void> {
    return this.#append(centralDirectory(this.#entries, this.#position));
  }

  async #append(bytes: Buffer): Promise<void> {
    await this.#write(bytes, this.#position);
    this.#position += bytes.length;
  }

  async #write(bytes: Buffer, position: number): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      done += (await this.file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    }
  }
}

/** Most assets are compressed already. The sample is the block's end, as a photo or video begins with plain metadata. */
async function isCompressible(block: Buffer): Promise<boolean> {
  const sample = block.subarray(-sampleBytes);
  return (await deflate(sample, { level: 1 })).length < sample.length * 0.9;
}
