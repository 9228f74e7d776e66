import type { Schema } from '../../../shared/store/migrate.js';
import { createWorkflowTables } from './001-workflows.js';
import { indexMembers } from './002-members.js';
import { indexEndsAndCurrentModels } from './003-indexes.js';

export const workflowsSchema: Schema = {
  part: 'workflows',
  migrations: [createWorkflowTables, indexMembers, indexEndsAndCurrentModels],
};
