import type { RequestHandler } from 'express';
import { migrate } from '../../../shared/store/migrate.js';
import { librarySchema } from '../../library/migrations/index.js';
import type { Frontend } from './platform.js';

export async function wireLibrary(frontend: Frontend): Promise<RequestHandler[]> {
  await migrate(frontend.database, librarySchema);
  return [];
}
