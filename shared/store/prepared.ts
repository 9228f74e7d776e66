import type { Compilable, CompiledQuery, Kysely } from 'kysely';
import type { Tables } from './tables.js';

class Placeholder {
  constructor(readonly name: string) {}
}

/**
 * For a query that every job runs. Building one takes Kysely several times as long as SQLite takes to run it, so `build`
 * is called once for each database, with placeholders: it may pass its values on, but not look at them. Every
 * call must give the same names.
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
