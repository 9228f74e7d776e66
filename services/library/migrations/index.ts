import type { Schema } from '../../../shared/store/migrate.js';
import { createLibraryTables } from './001-library.js';
import { addOperationsAndQuota } from './002-operations-and-quota.js';

export const librarySchema: Schema = { part: 'library', migrations: [createLibraryTables, addOperationsAndQuota] };
