import { childEnvironment } from '../environment.js';
import { Pool } from '../pool.js';
import type { Action } from './project.js';

const idleMs = 5 * 60_000;

/** Processes for one action alone, so that no other code shares its memory, inputs or faults. */
export function poolFor(action: Action, size: number, service: NodeJS.ProcessEnv, added?: NodeJS.ProcessEnv): Pool {
  return new Pool({
    size,
    idleMs,
    cwd: action.root,
    memoryMb: action.memoryMb,
    env: {
      ...childEnvironment(service),
      __OW_ACTION_NAME: `/renditor/${action.packageName}/${action.name}`,
      __OW_NAMESPACE: 'renditor',
      ...added,
    },
  });
}
