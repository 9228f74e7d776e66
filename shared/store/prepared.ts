import type { Compilable, CompiledQuery, Kysely } from 'kysely';
import type { Tables } from './tables.js';

class Placeholder {
  constructor(readonly name: string) {}
}

/**
 * Compiles a query once for each database, because Kysely takes several times as long to build a query as SQLite takes
 * to run it. `build` receives placeholders in place of values, so it must not inspect them. Every call must pass the
 * same keys.
 */
export function prepared<Values extends object, Row>(
  build: (db: Kysely<Tables>, values: Values) => Compilable<Row>,
): (db: Kysely<Tables>, values: Values) => Promise<Row[]> {
  const byDatabase = new WeakMap<object, CompiledQuery<Row>>();
  const placeholdersFor = (values: Values) =>
    Object.fromEntries(Object.keys(values).map((name) => [name, new Placeholder(name)])) as Values;

  return async (db, values) => {
    const { adapter } = db.getExecutor();
    const query = byDatabase.get(adapter) ?? build(db, placeholdersFor(values)).compile();
    byDatabase.set(adapter, query);
    const parameters = query.parameters.map((it) => (it instanceof Placeholder ? values[it.name as keyof Values] : it));
    return (await db.executeQuery<Row>({ ...query, parameters })).rows;
  };
}
