import type { workflowPaths } from '../../../../shared/protocol/workflows.js';
import { href } from '../ui/index.js';

/** The paths are repeated, and checked by type, so that the page does not have to load the zod schemas. */
export const paths: Omit<typeof workflowPaths, 'launchers' | 'secret'> = {
  models: '/etc/workflow/models',
  instances: '/etc/workflow/instances',
  inbox: '/bin/workflow/inbox',
  participants: '/bin/workflow/participants',
};

export const lastName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

export const instanceHref = (id: string): string => href(['workflows', lastName(id)]);

/** The names below `/content/dam`. */
export const namesIn = (path: string): string[] => path.split('/').slice(3);
