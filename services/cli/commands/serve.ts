import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import { type Config, serveSettings } from '../config.js';
import { addOptions, readOptions } from '../options.js';

/** Past the drain time, how long the rest of the shutdown may take: a database that hangs must not keep the process. */
const shutdownGraceMs = 10_000;

export function serveCommand(): Command {
  return addOptions(new Command('serve').description('run the service'), serveSettings).action(
    (flags: Record<string, unknown>) => serve(readOptions(serveSettings, flags)),
  );
}

/**
 * V8 counts buffers against the room that it leaves above a small heap. Left to itself it settles on so little that
 * every few downloaded photos cause a full collection, at a twentieth of the machine's time.
 */
const leaveRoomForBuffers = (): void => setFlagsFromString('--heap-growing-percent=200');

async function serve(config: Config): Promise<void> {
  leaveRoomForBuffers();
  const { openLog } = await import('../../../shared/telemetry/logger.js');
  const { startService } = await import('../wiring/service.js');
  const log = openLog(config.logLevel);
  const { logger } = log;
  const service = await startService(config, logger);

  async function exit(code: number): Promise<void> {
    // An ordinary exit would wait for ever on a log reader that has stopped reading.
    if (await log.close()) process.exit(code);
    process.kill(process.pid, 'SIGKILL');
  }

  let stoppingSince: number | undefined;
  function stop(signal: NodeJS.Signals): void {
    // npm passes on the Ctrl-C that the terminal has already sent, so only a later signal means "at once".
    if (stoppingSince !== undefined) return Date.now() - stoppingSince > 1000 ? void exit(1) : undefined;
    stoppingSince = Date.now();
    logger.info({ signal }, 'draining');
    setTimeout(() => void exit(1), config.drainTime * 1000 + shutdownGraceMs);
    void service.close().then(() => {
      logger.info('stopped');
      return exit(0);
    });
  }
  process.on('SIGTERM', stop).on('SIGINT', stop);

  const { publicUrl, localUrl, sandbox } = service.platform;
  logger.info({ url: publicUrl, listening: localUrl, role: config.role, sandbox: sandbox?.kind ?? 'none' }, 'ready');
  if (config.welcome && service.frontend) {
    const { welcome } = await import('../welcome.js');
    console.log(await welcome(service.frontend));
  }
}
