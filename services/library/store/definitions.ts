import { HttpError } from '../../../shared/http/errors.js';
import type { Reader, Writer } from './repository.js';

const namePattern = /^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u;

/** An organisation's named documents of one kind: its processing profiles, or its fragment models. */
export function definitionsOf<Body>(kind: 'profile' | 'model', folder: string, usedBy: 'folder' | 'fragment') {
  const all = ({ db, orgId }: Reader) =>
    db.selectFrom('library_definitions').select(['name', 'body']).where('org_id', '=', orgId).where('kind', '=', kind);
  const reference = new RegExp(`^/conf/.+/settings/dam/${folder}/`);

  async function find(reader: Reader, name: string): Promise<Body | undefined> {
    if (!namePattern.test(name)) return undefined;
    const row = await all(reader).where('name', '=', name).executeTakeFirst();
    return row && (JSON.parse(row.body) as Body);
  }

  return {
    kind,
    find,
    /** The path at which AEM keeps a definition. Folders and fragments may refer to it by this path. */
    pathOf: (name: string): string => `/conf/global/settings/dam/${folder}/${name}`,
    nameIn: (nameOrPath: string): string => nameOrPath.replace(reference, '').normalize(),

    async list(reader: Reader): Promise<{ name: string; body: Body }[]> {
      const rows = await all(reader).orderBy('name').execute();
      return rows.map(({ name, body }) => ({ name, body: JSON.parse(body) as Body }));
    },

    /** Creates or replaces a definition. Returns true if it is new. */
    async save(writer: Writer, name: string, definition: Body): Promise<boolean> {
      if (!namePattern.test(name)) {
        throw new HttpError(
          400,
          `A ${kind}'s name is up to 100 letters, digits, spaces, dots, hyphens and underscores`,
        );
      }
      const isNew = !(await find(writer, name));
      const body = JSON.stringify(definition);
      await writer.db
        .insertInto('library_definitions')
        .values({ org_id: writer.orgId, kind, name, body })
        .onConflict((conflict) => conflict.columns(['org_id', 'kind', 'name']).doUpdateSet({ body }))
        .execute();
      return isNew;
    },

    async remove(writer: Writer, name: string): Promise<void> {
      const { db, orgId } = writer;
      if (!(await find(writer, name))) throw new HttpError(404, `There is no ${kind} ${name}`);
      const user = await db
        .selectFrom('library_nodes')
        .select(['name', 'folder_path'])
        .where('org_id', '=', orgId)
        .where('definition', '=', name)
        .where('type', '=', usedBy)
        .limit(1)
        .executeTakeFirst();
      if (user) throw new HttpError(409, `The ${usedBy} ${user.folder_path ?? user.name} uses the ${kind} ${name}`);
      await db
        .deleteFrom('library_definitions')
        .where('org_id', '=', orgId)
        .where('kind', '=', kind)
        .where('name', '=', name)
        .execute();
    },
  };
}

export type Definitions<Body> = ReturnType<typeof definitionsOf<Body>>;
