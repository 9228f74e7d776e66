import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { failureOf } from '../../../shared/protocol/errors.js';
import type { CreatedResult, RenditionFile, RenditionResult } from '../../../shared/protocol/task.js';
import { heartbeatMs, type Message } from '../../../shared/protocol/remote-worker.js';

const maxLogLength = 64 * 1024;

/** Writes a host's answer. Log lines and heartbeats wait while a file's bytes are on their way. */
export class AnswerWriter {
  readonly #output: Writable;
  readonly #heartbeat: NodeJS.Timeout;
  #sendingFile = false;
  #log = '';

  constructor(output: Writable) {
    this.#output = output;
    this.#heartbeat = setInterval(() => this.#beat(), heartbeatMs);
  }

  log(text: string): void {
    this.#log = (this.#log + text).slice(-maxLogLength);
  }

  send(message: Message): void {
    this.#beat();
    this.#output.write(`${JSON.stringify(message)}\n`);
  }

  /** Never rejects. */
  async sendResult(result: RenditionResult, signal: AbortSignal): Promise<void> {
    const { index } = result;
    if (!result.ok) {
      const { errorReason, errorMessage, failedTransfer } = result;
      this.send({ type: 'failed', index, errorReason, errorMessage, failedTransfer });
    } else if (result.file) {
      await this.#sendFile(result, result.file, signal);
    } else {
      this.send({ type: 'created', index, uploaded: true, warnings: result.warnings });
    }
  }

  async #sendFile({ index, upload, warnings }: CreatedResult, { path, ...facts }: RenditionFile, signal: AbortSignal) {
    try {
      const { size } = await stat(path);
      this.send({ type: 'created', index, size, ...facts, uploaded: !upload, warnings });
      this.#sendingFile = true;
      for await (const chunk of createReadStream(path, { highWaterMark: 1024 ** 2 })) {
        if (!this.#output.write(chunk)) await once(this.#output, 'drain', { signal });
      }
      this.#sendingFile = false;
    } catch (error) {
      // Once the file has begun, anything else that is written would be taken for the rest of it.
      if (this.#sendingFile) this.#output.destroy();
      else this.send({ type: 'failed', index, ...failureOf(error) });
    }
  }

  end(): void {
    clearInterval(this.#heartbeat);
    this.#output.end();
  }

  #beat(): void {
    if (this.#sendingFile) return;
    this.#output.write(this.#log ? `${JSON.stringify({ type: 'log', text: this.#log } satisfies Message)}\n` : '\n');
    this.#log = '';
  }
}
