import type { Schema } from '../../../shared/store/migrate.js';
import { createLibraryTables } from './001-library.js';
import { addOperationsAndQuota } from './002-operations-and-quota.js';
import { addWarnings } from './003-warnings.js';

export const librarySchema: Schema = {
  part: 'library',
  migrations: [createLibraryTables, addOperationsAndQuota, addWarnings],
};
