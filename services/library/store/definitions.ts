import { sql } from 'kysely';
import { HttpError } from '../../../shared/http/errors.js';
import { normalize } from '../../../shared/text/normalize.js';
import type { Reader, Writer } from './repository.js';

const namePattern = /^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u;

/** The definitions of one kind are listed in one answer, and all profiles may apply to one asset. */
const maxDefinitions = 5000;
const maxTotalBytes = 4 * 1024 ** 2;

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

  async function checkRoom(reader: Reader, name: string, body: string): Promise<void> {
    const sizes = await all(reader)
      .clearSelect()
      .select(['name', sql<number>`octet_length(body)`.as('bytes')])
      .execute();
    const old = sizes.find((row) => row.name === name);
    const growth = Buffer.byteLength(body) - (old?.bytes ?? 0);
    if (!old && sizes.length >= maxDefinitions) {
      throw new HttpError(409, `The organisation has reached the limit of ${maxDefinitions} ${kind}s`);
    }
    if (growth > 0 && sizes.reduce((sum, { bytes }) => sum + bytes, growth) > maxTotalBytes) {
      throw new HttpError(413, `The organisation's ${kind}s would be larger than the limit of ${maxTotalBytes} bytes`);
    }
  }

  return {
    kind,
    find,
    /** The path at which AEM keeps a definition. Folders and fragments may refer to it by this path. */
    pathOf: (name: string): string => `/conf/global/settings/dam/${folder}/${name}`,
    nameIn: (nameOrPath: string): string => normalize(nameOrPath.replace(reference, '')),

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
      await checkRoom(writer, name, body);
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
