import { activationOf, optionsKey, type Activation } from './activate.js';
import { startRun, type Run } from './run.js';
import type { BatchCallback, Main, Params, RenditionCallback, WorkerOptions } from './types.js';

type Flow = (run: Run, params: Params, activation: Activation) => Promise<void>;

function mainOf(callback: unknown, options: WorkerOptions, flow: Flow): Main {
  if (typeof callback !== 'function') throw new TypeError("A worker's callback must be a function");
  const main: Main = async (given) => {
    const params = given as Params;
    if (params.__checkAction) return { ok: true, checkAction: true, requestId: undefined };
    const activation = activationOf(params);
    const run = await startRun(activation, options, params);
    await flow(run, params, activation);
    const renditionErrors = await run.settled();
    return { requestId: params.requestId, ...(renditionErrors.length > 0 && { renditionErrors }) };
  };
  return Object.assign(main, { [optionsKey]: options });
}

/** A worker whose callback makes one rendition at a time. A throw fails that rendition alone. */
export function worker(callback: RenditionCallback, options: WorkerOptions = {}): Main {
  return mainOf(callback, options, async ({ source, renditions }, params, { onStart }) => {
    for (const rendition of renditions) {
      onStart?.(rendition.requestIndex);
      try {
        await callback(source, rendition, params);
      } catch (error) {
        rendition.fail(error);
      }
      await rendition.finish();
    }
  });
}

/** A worker whose callback makes all renditions at once. A throw fails each that it has not yet finished. */
export function batchWorker(callback: BatchCallback, options: WorkerOptions = {}): Main {
  return mainOf(callback, options, async ({ source, renditions, outDirectory }, params) => {
    try {
      if (renditions.length) await callback(source, [...renditions], outDirectory, params);
    } catch (error) {
      for (const rendition of renditions) rendition.fail(error);
    }
    for (const rendition of renditions) await rendition.finish();
  });
}
