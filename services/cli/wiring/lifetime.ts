import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { every } from '../../../shared/every.js';

/** What a service has started, so that it can be stopped in the reverse order. */
export function createLifetime(logger: Logger) {
  const steps: (() => unknown)[] = [];
  const onClose = (step: () => unknown): void => void steps.push(step);

  /** Runs something in the background until its place in the shutdown comes, then waits for it. */
  function background(work: (signal: AbortSignal) => Promise<void>): void {
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const running = work(controller.signal);
    onClose(() => {
      controller.abort();
      return running;
    });
  }

  return {
    onClose,
    background,

    /** Repeats a task in the background. A failure is logged, and does not end the repetition. */
    repeat(name: string, pauseMs: number, task: (signal: AbortSignal) => Promise<void>): void {
      const report = (error: unknown): void => logger.warn({ err: error }, `${name} failed, and will be tried again`);
      background((signal) => every(pauseMs, () => task(signal), report, signal));
    },

    async close(): Promise<void> {
      for (let step = steps.pop(); step; step = steps.pop()) {
        try {
          await step();
        } catch (error) {
          logger.warn({ err: error }, 'a step of the shutdown failed');
        }
      }
    },
  };
}

export type Lifetime = ReturnType<typeof createLifetime>;
