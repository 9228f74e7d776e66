import { existsSync } from 'node:fs';
import { postgresBin, startPostgres } from './postgres.js';
import { samplesFolder } from './samples.js';

function skipping(what: string) {
  if (process.env.CI) throw new Error(`CI skips nothing, but would skip ${what}`);
  console.warn(`Skipping ${what}`);
}

export default async function setup() {
  if (!existsSync(samplesFolder)) skipping(`the tests on real sample files: ${samplesFolder} is absent.`);
  if (process.env.TEST_POSTGRES_URL) return;
  if (!postgresBin()) return skipping('the PostgreSQL tests: install PostgreSQL, or set TEST_POSTGRES_URL.');
  const server = await startPostgres();
  process.env.TEST_POSTGRES_URL = server.url;
  return () => server.close();
}
