import { type Request, type Response, Router } from 'express';
import { sql } from 'kysely';
import { z } from 'zod';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { workflowPaths } from '../../../shared/protocol/workflows.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import type { Context } from '../context.js';
import { type Launcher, launcherSchema, unclearSettings } from '../launchers/launcher.js';
import { readLocatedDocument, warningsWithLines } from '../model/document.js';
import { identifier } from '../model/values.js';
import { findModel } from '../store/models.js';
import type { Db, LauncherRow, Tables } from '../store/tables.js';
import { callerOf, changeAs, createBodyReaders, nameIn, withoutFields } from './requests.js';

const maxLaunchers = 200;
const maxTotalBytes = 4 * 1024 ** 2;

const sentLauncher = z.preprocess(withoutFields('id', 'warnings'), launcherSchema);

const pathOf = (name: string): string => `${workflowPaths.launchers}/${name}`;

const viewOf = ({ name, definition }: Pick<LauncherRow, 'name' | 'definition'>) => ({
  id: pathOf(name),
  name,
  ...(JSON.parse(definition) as Launcher),
});

const launchersOf = (db: Db, orgId: string) =>
  db.selectFrom('workflow_launchers').selectAll().where('org_id', '=', orgId).orderBy('name');

export function launcherRoutes(context: Context): Router {
  const read = createBodyReaders();
  const all = workflowPaths.launchers;
  const one = `${all}/:name`;
  const router = Router();

  async function save(request: Request, response: Response): Promise<void> {
    const caller = await callerOf(context, request);
    const { orgId } = caller;
    const named = request.params.name === undefined ? undefined : nameIn(request, 'launcher');
    const source = await read.document(request, response, 'launcher', (form) => form);
    const { value, locate } = readLocatedDocument('launcher', sentLauncher, source);
    const { name: ownName, ...launcher } = value;
    const name = parseOrRefuse(identifier, named ?? ownName, ['name']);
    const fields = { model: launcher.model, enabled: Number(launcher.enabled), definition: JSON.stringify(launcher) };

    const isNew = await changeAs(context, caller, async (tx) => {
      const db = tx.tables<Tables>();
      if (!(await findModel(db, orgId, launcher.model)))
        throw new HttpError(400, `model: there is no model ${launcher.model}`);
      const others = await launchersOf(db, orgId)
        .clearSelect()
        .select(['name', 'enabled', sql<number>`octet_length(definition)`.as('bytes')])
        .execute();
      const old = others.find((row) => row.name === name);
      if (old && !named)
        throw new HttpError(409, `There is a launcher ${name} already. PUT ${pathOf(name)} replaces it`);
      if (!old && others.length >= maxLaunchers) {
        throw new HttpError(409, `The organisation has reached the limit of ${maxLaunchers} launchers`);
      }
      const addedBytes = Buffer.byteLength(fields.definition) - (old?.bytes ?? 0);
      // Disabling a launcher adds a byte, and must work even when they are past the limit.
      if (addedBytes > 1 && others.reduce((sum, { bytes }) => sum + bytes, addedBytes) > maxTotalBytes) {
        throw new HttpError(
          413,
          `The organisation's launchers would be larger than the limit of ${maxTotalBytes} bytes`,
        );
      }
      // A launcher sees the changes made after it was enabled. Editing an enabled one keeps its journal position.
      const fromNow = { ...fields, position: await tx.lastPosition(), progress: '{}' };
      await db
        .insertInto('workflow_launchers')
        .values({ org_id: orgId, name, ...fromNow })
        .onConflict((conflict) => conflict.columns(['org_id', 'name']).doUpdateSet(old?.enabled ? fields : fromNow))
        .execute();
      return !old;
    });
    if (isNew) response.status(201).location(context.publicUrl + pathOf(name));
    const warnings = warningsWithLines(await new TimeSlice().run(unclearSettings(launcher)), locate);
    response.json({ ...viewOf({ name, ...fields }), ...(warnings.length && { warnings }) });
  }

  router.post([all, one], save).put(one, save);

  router.get(`${all}{.json}`, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    response.json({ launchers: (await launchersOf(context.db, orgId).execute()).map(viewOf) });
  });

  router.get(one, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    const name = nameIn(request, 'launcher');
    const row = await launchersOf(context.db, orgId).where('name', '=', name).executeTakeFirst();
    if (!row) throw new HttpError(404, `There is no launcher ${name}`);
    response.json(viewOf(row));
  });

  router.delete(one, async (request, response) => {
    const caller = await callerOf(context, request);
    const name = nameIn(request, 'launcher');
    const { numDeletedRows } = await changeAs(context, caller, (tx) =>
      tx
        .tables<Tables>()
        .deleteFrom('workflow_launchers')
        .where('org_id', '=', caller.orgId)
        .where('name', '=', name)
        .executeTakeFirstOrThrow(),
    );
    if (!numDeletedRows) throw new HttpError(404, `There is no launcher ${name}`);
    response.status(204).end();
  });

  return router;
}
