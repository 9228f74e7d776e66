import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { GenericError, WorkerCrash } from '../../../../shared/protocol/errors.js';
import { pauseAfter, sliceMs } from '../../../../shared/time-slice.js';
import { networkFailure } from '../../../../shared/transfer/failures.js';

const maxLineBytes = 1024 ** 2;
const newline = 0x0a;
/** Handling a line costs about as much as this many more bytes would. */
const lineOverheadBytes = 256;
const bytesPerSlice = 512 * 1024;

/** Reads the lines of a remote worker's answer, and the runs of bytes between them. */
export class AnswerReader {
  readonly #chunks: AsyncIterator<Buffer, undefined>;
  #rest: Buffer = Buffer.alloc(0);
  #bytesSincePause = 0;

  constructor(body: Readable) {
    this.#chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** The next line that is not a heartbeat. */
  async line(): Promise<string> {
    let pieces: Buffer[] = [];
    let length = 0;
    for (;;) {
      await this.#fill();
      const end = this.#rest.indexOf(newline);
      const piece = this.#take(end < 0 ? Infinity : end + 1);
      pieces.push(piece);
      length += piece.length;
      if (length > maxLineBytes) throw new GenericError(`The remote worker sent a line of over ${maxLineBytes} bytes`);
      if (end < 0) continue;
      await this.#pauseIfDue(length);
      const line = Buffer.concat(pieces).toString().trim();
      if (line) return line;
      pieces = [];
      length = 0;
    }
  }

  async save(size: number, path: string): Promise<void> {
    const file = await open(path, 'w');
    try {
      for (let left = size; left > 0;) {
        await this.#fill();
        const piece = this.#take(left);
        await file.appendFile(piece);
        left -= piece.length;
      }
    } finally {
      await file.close();
    }
  }

  /** A client may name a worker of its own, which can send lines faster than they are handled. */
  async #pauseIfDue(lineBytes: number): Promise<void> {
    this.#bytesSincePause += lineBytes + lineOverheadBytes;
    if (this.#bytesSincePause < bytesPerSlice) return;
    this.#bytesSincePause = 0;
    await pauseAfter(sliceMs);
  }

  #take(maxBytes: number): Buffer {
    const piece = this.#rest.subarray(0, maxBytes);
    this.#rest = this.#rest.subarray(piece.length);
    return piece;
  }

  /** Nobody reads past the last result, so an end is always too early. */
  async #fill(): Promise<void> {
    while (!this.#rest.length) {
      const next = await this.#chunks.next().catch((error: unknown) => {
        throw new WorkerCrash(`The remote worker vanished: ${networkFailure(error).message}`);
      });
      if (next.done) throw new WorkerCrash('The remote worker ended its answer before it had reported every rendition');
      this.#rest = next.value;
    }
  }
}
