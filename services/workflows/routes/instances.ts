import { createHash } from 'node:crypto';
import { type Request, type Response, Router } from 'express';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { type History, workflowPaths } from '../../../shared/protocol/workflows.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import type { LibraryReader, LibraryTransaction } from '../../library/index.js';
import type { Context } from '../context.js';
import { hasEnded } from '../engine/engine.js';
import {
  findInstance,
  type Instance,
  listInstanceIds,
  type Member,
  purgeOne,
  readHistory,
} from '../store/instances.js';
import type { Db, Tables } from '../store/tables.js';
import { instancePath, signalInstance, startInstance } from '../transitions.js';
import { controlForm, historyQuery, instancesQuery, purgeQuery, startForm } from './forms.js';
import { callerOf, changeAs, createBodyReaders, nameIn } from './requests.js';
import { sendPage, viewOf } from './views.js';

const signals = { RUNNING: 'resume', SUSPENDED: 'suspend', ABORTED: 'terminate' } as const;

export async function requireInstance(db: Db, orgId: string, id: string): Promise<Instance> {
  const instance = await findInstance(db, orgId, id);
  if (!instance) throw new HttpError(404, `There is no workflow instance ${id}`);
  return instance;
}

/** A path within an asset, such as that of its original rendition, stands for the asset. */
async function findMembers(library: LibraryReader, type: string, references: string[]): Promise<Member[]> {
  const slice = new TimeSlice();
  const members = new Map<string, Member>();
  for (const reference of references) {
    const node = await (type === 'JCR_UUID'
      ? library.byId(reference)
      : library.byPath(reference.replace(/\/jcr:content(\/.*)?$|\/$/, '')));
    if (!node) {
      const hint =
        type === 'JCR_PATH' && !reference.startsWith('/content/dam') ? '. Paths begin with /content/dam' : '';
      throw new HttpError(404, `payload: there is no asset or folder ${reference}${hint}`);
    }
    members.set(node.id, { id: node.id, path: node.path });
    await slice.pauseIfOver();
  }
  return [...members.values()];
}

function startKeyOf(request: Request, clientId: string): string | undefined {
  const key = request.get('idempotency-key');
  return key ? `request:${clientId}:${createHash('sha256').update(key).digest('hex')}` : undefined;
}

export function instanceRoutes(context: Context): Router {
  const { db, publicUrl } = context;
  const read = createBodyReaders();
  const all = workflowPaths.instances;
  const one = `${all}/:name`;
  const router = Router();

  async function sendStarted(response: Response, instance: Instance): Promise<void> {
    const { detail } = await viewOf(context, instance);
    response
      .status(201)
      .location(publicUrl + instancePath(instance.id))
      .json(detail);
  }

  /** Starts a new instance of the model's current version. The old instance keeps its history. */
  async function restart(tx: LibraryTransaction, old: Instance, by: string, comment?: string, key?: string) {
    if (!hasEnded(old.state)) await signalInstance(context, tx, old, { type: 'terminate', by, comment });
    const { id, orgId, model, title, payload, metadata, event, ancestry } = old;
    const same = { orgId, model, title, payload, metadata, event, ancestry };
    return startInstance(context, tx, { ...same, initiator: by, comment, restartOf: id, key: key && `${key}:${id}` });
  }

  router.post(all, async (request, response) => {
    const caller = await callerOf(context, request);
    const form = await read.fields(request, response, startForm);
    const key = startKeyOf(request, caller.clientId);
    // The payload is looked up before the transaction, because reading 200 large assets takes too long for one.
    const payload = await findMembers(context.library.read(caller.orgId), form.payloadType, form.payload).catch(
      async (error: unknown) => {
        // The instance that this request repeats may have moved the payload.
        const earlier = key && (await findInstance(db, caller.orgId, key, 'start_key'));
        if (!earlier) throw error;
        return earlier.payload;
      },
    );
    const instance = await changeAs(context, caller, (tx) =>
      startInstance(context, tx, {
        orgId: caller.orgId,
        model: form.model,
        payload,
        title: form.workflowTitle,
        comment: form.startComment,
        metadata: form.metadata,
        initiator: caller.name,
        ancestry: [],
        key,
      }),
    );
    await sendStarted(response, instance);
  });

  router.get([all, `${all}.:state.json`, `${all}.json`], async (request, response) => {
    const { orgId } = await callerOf(context, request);
    const query = parseOrRefuse(instancesQuery, { ...request.query, ...request.params });
    const { limit, payload, payloadType, ...filter } = query;
    // An id is not looked up, so that it finds the instances of a deleted asset too.
    const member =
      payload && payloadType === 'JCR_PATH'
        ? (await findMembers(context.library.read(orgId), payloadType, [payload]))[0]?.id
        : payload;
    const ids = await listInstanceIds(db, orgId, { ...filter, member }, limit + 1);
    async function* summaries() {
      for (const id of ids.slice(0, limit)) {
        const instance = await findInstance(db, orgId, id);
        if (instance) yield (await viewOf(context, instance)).summary;
      }
    }
    await sendPage(
      response,
      'instances',
      summaries(),
      (last) => last?.id.split('/').at(-1) ?? (ids[limit] && ids[limit - 1]),
    );
  });

  router.delete(all, async (request, response) => {
    const caller = await callerOf(context, request);
    const time = Date.parse(parseOrRefuse(purgeQuery, request.query).endedBefore);
    let removed = 0;
    for (let isDone = false; !isDone;) {
      isDone = await changeAs(context, caller, async (tx) => {
        for (const slice = new TimeSlice(); !slice.isOver();) {
          const count = await purgeOne(tx.tables<Tables>(), caller.orgId, time);
          if (count === undefined) return true;
          removed += count;
        }
        return false;
      });
    }
    response.json({ removed });
  });

  router.get(one, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    response.json((await viewOf(context, await requireInstance(db, orgId, nameIn(request, 'instance')))).detail);
  });

  router.get(`${one}/history{.json}`, async (request, response) => {
    const { orgId } = await callerOf(context, request);
    const { after, limit } = parseOrRefuse(historyQuery, request.query);
    const { id, entries } = await requireInstance(db, orgId, nameIn(request, 'instance'));
    const next = after + limit < entries ? String(after + limit) : undefined;
    response.json({ history: await readHistory(db, id, after, limit), next } satisfies History);
  });

  router.post(one, async (request, response) => {
    const caller = await callerOf(context, request);
    const { state, comment } = await read.fields(request, response, controlForm);
    const instance = await changeAs(context, caller, async (tx) => {
      const found = await requireInstance(tx.tables<Tables>(), caller.orgId, nameIn(request, 'instance'));
      if (!state) return restart(tx, found, caller.name, comment, startKeyOf(request, caller.clientId));
      if (state === found.state.status) return found;
      return signalInstance(context, tx, found, { type: signals[state], by: caller.name, comment });
    });
    if (state) response.json((await viewOf(context, instance)).detail);
    else await sendStarted(response, instance);
  });

  return router;
}
