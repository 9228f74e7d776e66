import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { redactUrls } from '../protocol/errors.js';

/** Logs only these fields, because a library's error may carry a request, a connection string or query values. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: redactUrls(String(error)) };
  const { code } = error as { code?: unknown };
  return { type: error.name, code, message: redactUrls(error.message), stack: redactUrls(error.stack ?? '') };
}

export interface Log {
  logger: Logger;
  /** Flushes the buffer. Resolves to false when the reader of standard output did not accept it in time. */
  close(): Promise<boolean>;
}

/** JSON lines on standard output. */
export function openLog(level: string): Log {
  // The buffer is bounded and errors are ignored, so a full disk or a stuck reader only loses log lines.
  const output = destination({ dest: 1, sync: false, maxLength: 16 * 1024 ** 2 });
  output.on('error', () => undefined);
  const formatters = { level: (label: string) => ({ level: label }) };
  const options = { level, formatters, timestamp: stdTimeFunctions.isoTime, serializers: { err: describeError } };
  const logger = pino(options, output);
  return {
    logger,
    close() {
      logger.level = 'silent';
      return new Promise((resolve) => {
        // The timeout counts timer ticks, so that a stall of this process is not mistaken for a stuck reader.
        let steps = 20;
        setInterval(() => --steps || resolve(false), 100);
        output
          .once('close', () => resolve(true))
          .once('error', () => resolve(true))
          .end();
      });
    },
  };
}
