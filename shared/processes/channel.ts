// The service and a worker process exchange lines of JSON over a pipe. Node's own IPC channel would not do: it buffers
// without limit, and throws an uncaught exception in the service when a line is not JSON.
import type { Readable, Writable } from 'node:stream';

/** The file descriptor of the pipe in the worker process. */
export const channelFd = 3;

const newline = 0x0a;

export function sendMessage(channel: Writable, message: unknown, onSent?: () => void): void {
  channel.write(`${JSON.stringify(message)}\n`, onSent);
}

/** Calls `onLine` for each line. Once a line has passed `maxBytes`, it destroys the stream with a `RangeError`. */
export function readLines(channel: Readable, onLine: (line: string) => void, maxBytes = Infinity): void {
  let pieces: Buffer[] = [];
  let length = 0;
  channel.on('data', (chunk: Buffer) => {
    for (let start = 0; start < chunk.length && !channel.destroyed;) {
      const end = chunk.indexOf(newline, start);
      const piece = chunk.subarray(start, end < 0 ? undefined : end);
      pieces.push(piece);
      length += piece.length;
      if (length > maxBytes) channel.destroy(new RangeError(`a message of more than ${maxBytes} bytes`));
      if (end < 0 || length > maxBytes) return;
      const line = Buffer.concat(pieces).toString();
      [pieces, length, start] = [[], 0, end + 1];
      onLine(line);
    }
  });
}
