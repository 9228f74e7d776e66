import { failureOf, GenericError } from '../../shared/protocol/errors.js';
import { activationKey, type Activation } from './activation.js';
import { lazyTransfer } from './lazy-transfer.js';
import { createMetrics } from './metrics.js';
import type { Main, Params } from './types.js';

function paramsFor({ task, inputs, signal, threads, builtIn, testMode }: Activation): Params {
  return {
    ...inputs,
    ...(!builtIn && !testMode && { auth: task.client, customWorker: true }),
    source: task.source?.request,
    renditions: task.renditions.map(({ instructions }) => ({ ...instructions })),
    requested: task.requested,
    requestId: task.requestId,
    userData: task.userData,
    times: {},
    metrics: createMetrics(),
    signal,
    limits: task.limits,
    transfer: lazyTransfer(task.outbound),
    directory: task.directory,
    threads,
  };
}

/** Runs a worker's `main` on a task. Whatever it does, each rendition gets exactly one result. */
export async function activate(main: Main, activation: Activation): Promise<void> {
  const open = new Set(activation.task.renditions.map(({ index }) => index));
  const onResult: Activation['onResult'] = (result, thrown) => {
    if (open.delete(result.index)) activation.onResult(result, thrown);
  };
  const failTheRest = (error: unknown): void => {
    for (const index of open) onResult({ index, ok: false, ...failureOf(error) }, error);
  };
  const params = paramsFor(activation);
  const { transfer } = params;
  try {
    await main({ ...params, [activationKey]: { ...activation, onResult } });
    if (open.size) {
      failTheRest(new GenericError('The export made no rendition: it must come from worker() or batchWorker()'));
    }
  } catch (error) {
    failTheRest(error);
  } finally {
    await transfer.close();
  }
}
