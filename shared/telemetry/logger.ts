import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { redactUrls } from '../protocol/errors.js';

/** Only these fields: a library's error may carry a whole request, a connection string or a query's values. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: redactUrls(String(error)) };
  const { code } = error as { code?: unknown };
  return { type: error.name, code, message: redactUrls(error.message), stack: redactUrls(error.stack ?? '') };
}

export interface Log {
  logger: Logger;
  /** Writes out what is buffered. False when the reader would not take it in time. */
  close(): Promise<boolean>;
}

/** JSON lines on standard output. */
export function openLog(level: string): Log {
  // Bounded, and deaf to errors: a full disk or a stuck reader may cost log lines, never the service.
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
        // In steps, so that a stall of this process is not taken for a reader that has stopped.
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
