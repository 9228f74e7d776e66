import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import type { RenditionResult } from '../../../shared/protocol/task.js';
import { heartbeatMs, type Message } from '../../../shared/protocol/remote-worker.js';

const longestLog = 64 * 1024;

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
    this.#log = (this.#log + text).slice(-longestLog);
  }

  send(message: Message): void {
    this.#beat();
    this.#output.write(`${JSON.stringify(message)}\n`);
  }

  async sendResult(result: RenditionResult, signal: AbortSignal): Promise<void> {
    const { index } = result;
    if (!result.ok) {
      this.send({ type: 'failed', index, errorReason: result.errorReason, errorMessage: result.errorMessage });
    } else if (result.file) {
      const { path, ...facts } = result.file;
      const { size } = await stat(path);
      this.send({ type: 'created', index, size, ...facts, uploaded: !result.upload });
      await this.#sendFile(path, signal);
    } else {
      this.send({ type: 'created', index, uploaded: true });
    }
  }

  async #sendFile(path: string, signal: AbortSignal): Promise<void> {
    this.#sendingFile = true;
    try {
      for await (const chunk of createReadStream(path, { highWaterMark: 1024 ** 2 })) {
        if (!this.#output.write(chunk)) await once(this.#output, 'drain', { signal });
      }
    } catch (error) {
      // Anything written now would be taken for the rest of the file.
      this.#output.destroy();
      throw error;
    }
    this.#sendingFile = false;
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
