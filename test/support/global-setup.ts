import { postgresBin, startPostgres } from './postgres.js';
import { missingPrograms } from './requirements.js';

export default async function setup() {
  const missing = missingPrograms();
  if (process.env.TEST_REQUIRE_PROGRAMS && missing.length) throw new Error(`Not installed: ${missing.join(', ')}`);
  if (process.env.TEST_POSTGRES_URL || !postgresBin()) return;
  const server = await startPostgres();
  process.env.TEST_POSTGRES_URL = server.url;
  return () => server.close();
}
