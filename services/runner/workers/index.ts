import { availableParallelism } from 'node:os';
import { GenericError, RenditionFormatUnsupportedError } from '../../../shared/protocol/errors.js';
import { builtInWorkerOf, formatOf } from '../../../shared/protocol/instructions.js';
import type { RenditionRequest } from '../../../shared/protocol/request.js';
import type { RunnableWorker, WorkerInfo, Workers } from '../../../shared/protocol/task.js';
import { builtInNames, isBuiltInName, startBuiltIns } from './built-in.js';
import { hostProjects, type HostedProjects, type ProjectsOptions } from '../../../shared/processes/hosted/projects.js';
import type { Caller } from './remote/call.js';
import { remoteWorker } from './remote/remote-worker.js';
import { locateWorker } from './worker-url.js';

export { InvocationFailure, type Invocation } from '../../../shared/processes/hosted/hosted-action.js';

export interface WorkersOptions {
  /** The most processes of the built-in workers together, and of each hosted worker. */
  processes?: number;
  /** For one process of the built-in workers. */
  memoryMb?: number;
  workerDirectories?: string[];
  watch?: boolean;
  /** A `worker` URL under this one names a worker of ours. A runner may learn it only after its start. */
  publicUrl?: () => string;
  allowHosts?: string[];
  /** What it takes to call remote workers. */
  remote?: Caller;
  /** False in a role that runs no jobs: no process starts until one is asked for. */
  run?: boolean;
  logger?: ProjectsOptions['logger'];
  environment?: NodeJS.ProcessEnv;
}

export interface AllWorkers extends Workers {
  list(): WorkerInfo[];
  /** Calls an action whose export is a plain function. Rejects with `InvocationFailure`, or with the signal's reason. */
  invoke: HostedProjects['invoke'];
}

export const defaultProcesses = (): number => Math.max(2, availableParallelism());

function builtInFor(rendition: RenditionRequest): string {
  const name = builtInWorkerOf(rendition);
  if (name) return name;
  const format = formatOf(rendition);
  throw new RenditionFormatUnsupportedError(
    format ? `No built-in worker makes the format ${format}` : 'The rendition names neither a fmt nor a worker',
  );
}

/** The built-in, hosted and remote workers. Rejects when a project's manifest is faulty. */
export async function createWorkers(options: WorkersOptions = {}): Promise<AllWorkers> {
  const { processes = defaultProcesses(), environment = process.env, allowHosts = [], run = true } = options;
  const { workerDirectories: directories = [], memoryMb, publicUrl, remote, watch, logger } = options;
  const projects = await hostProjects({ directories, watch, processes, environment, logger });
  // A number that the operator chose is a promise about memory, so only the default may stretch.
  const spare = options.processes === undefined ? Math.ceil(processes / 4) : 0;
  const builtIns = startBuiltIns({ processes, spare, memoryMb, environment, warm: run });

  async function select(rendition: RenditionRequest, signal: AbortSignal): Promise<RunnableWorker> {
    const named = rendition.worker?.trim();
    const place = named ? locateWorker(named, { publicUrl: publicUrl?.(), allowHosts }) : builtInFor(rendition);
    if (typeof place === 'string') return isBuiltInName(place) ? builtIns.get(place) : projects.worker(place, signal);
    if (!remote) throw new GenericError('This service calls no remote workers');
    return remoteWorker(place, { ...remote, describe: builtIns.describe });
  }

  return {
    select,
    list: () => [
      ...builtInNames.map((name) => ({ name, kind: 'built-in' as const })),
      ...projects.names().map((name) => ({ name, kind: 'hosted' as const })),
    ],
    invoke: projects.invoke,
    async close() {
      await Promise.all([builtIns.close(), projects.close()]);
    },
  };
}
