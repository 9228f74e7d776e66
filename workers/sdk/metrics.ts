import type { Metrics } from './types.js';

export function createMetrics(): Metrics {
  const values: Record<string, unknown> = {};
  const sendNothing = (): Promise<void> => Promise.resolve();
  return {
    add: (added) => void Object.assign(values, added),
    get: () => values,
    sendMetrics: sendNothing,
    sendErrorMetrics: sendNothing,
    sendClientErrorMetrics: sendNothing,
    handleError: sendNothing,
  };
}
