import { Router } from 'express';
import type { Logger } from 'pino';
import type { Transfer } from '../../../shared/transfer/types.js';
import type { WorkerInfo, Workers } from '../../../shared/worker/task.js';
import { builtInNames } from '../../runner/workers/built-in.js';
import { createWorkers } from '../../runner/workers/index.js';

export interface WorkersWiring {
  workerDirectories: string[];
  watch?: boolean;
  /** The most processes of the built-in workers together, and of each hosted worker. */
  processes?: number;
  /** The memory of one process of the built-in workers. */
  memoryMb?: number;
  publicUrl: string;
  allowHosts: string[];
  transfer: Transfer;
  /** An EC P-256 private key in PEM form, for the job tokens of remote workers. */
  signingKey: string;
  logger: Logger;
  /** False in a role that runs no jobs: no process starts until one is asked for. */
  run?: boolean;
}

export interface StartedWorkers {
  workers: Workers;
  list(): WorkerInfo[];
  routes: Router;
}

export async function startWorkers(options: WorkersWiring): Promise<StartedWorkers> {
  return {
    workers: await createWorkers(options),
    list: () => builtInNames.map((name) => ({ name, kind: 'built-in' })),
    routes: Router(),
  };
}
