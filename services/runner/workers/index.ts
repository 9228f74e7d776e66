import { availableParallelism } from 'node:os';
import { GenericError, RenditionFormatUnsupportedError } from '../../../shared/protocol/errors.js';
import { builtInWorkerOf } from '../../../shared/protocol/instructions.js';
import type { Workers } from '../../../shared/worker/task.js';
import { isBuiltInName, startBuiltIns } from './built-in.js';

export interface WorkersOptions {
  processes?: number;
  memoryMb?: number;
}

export function createWorkers(options: WorkersOptions = {}): Promise<Workers> {
  const { processes = Math.max(2, availableParallelism()), memoryMb } = options;
  const builtIns = startBuiltIns({ processes, memoryMb, environment: process.env });
  return Promise.resolve({
    async select(rendition) {
      await Promise.resolve();
      const name = rendition.worker || builtInWorkerOf(rendition);
      if (!name) throw new RenditionFormatUnsupportedError(`No worker makes the format ${String(rendition.fmt)}`);
      if (!isBuiltInName(name)) throw new GenericError(`There is no worker named ${name}`);
      return builtIns.get(name);
    },
    close: () => builtIns.close(),
  });
}
