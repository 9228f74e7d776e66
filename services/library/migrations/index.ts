import type { Schema } from '../../../shared/store/migrate.js';
import { createLibraryTables } from './001-library.js';

export const librarySchema: Schema = { part: 'library', migrations: [createLibraryTables] };
