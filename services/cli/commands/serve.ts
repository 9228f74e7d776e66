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

async function serve(config: Config): Promise<void> {
  const { createLogger } = await import('../../../shared/telemetry/logger.js');
  const { startService } = await import('../wiring/service.js');
  const logger = createLogger(config.logLevel);
  const service = await startService(config, logger);

  let stoppingSince: number | undefined;
  function stop(signal: NodeJS.Signals): void {
    // npm passes on the Ctrl-C that the terminal has already sent, so only a later signal means "at once".
    if (stoppingSince !== undefined) return Date.now() - stoppingSince > 1000 ? process.exit(1) : undefined;
    stoppingSince = Date.now();
    logger.info({ signal }, 'draining');
    setTimeout(() => process.exit(1), config.drainTime * 1000 + shutdownGraceMs);
    void service.close().then(() => {
      logger.info('stopped');
      process.exit(0);
    });
  }
  process.on('SIGTERM', stop).on('SIGINT', stop);

  logger.info({ url: service.platform.publicUrl, listening: service.platform.localUrl, role: config.role }, 'ready');
  if (config.welcome && service.frontend) {
    const { welcome } = await import('../welcome.js');
    console.log(await welcome(service.frontend));
  }
}
