import { Router } from 'express';
import { HttpError, parseOrRefuse } from '../../../shared/http/errors.js';
import { workflowPaths } from '../../../shared/protocol/workflows.js';
import type { Context } from '../context.js';
import type { Signal } from '../engine/state.js';
import { isParticipant, namesOf, participantsOf } from '../participants.js';
import { findInstance } from '../store/instances.js';
import type { Tables } from '../store/tables.js';
import { assignedTokens, type TokenKey } from '../store/tokens.js';
import { itemPath, signalInstance } from '../transitions.js';
import { inboxForm, inboxQuery, itemId } from './forms.js';
import { requireInstance } from './instances.js';
import { callerOf, changeAs, createBodyReaders } from './requests.js';
import { sendPage, viewOf } from './views.js';

function keyOfItem(item: string): TokenKey {
  const [, id = '', token] = itemId.exec(item) ?? [];
  return { instance_id: id, token: Number(token) };
}

export function inboxRoutes(context: Context): Router {
  const { db, clients } = context;
  const read = createBodyReaders();
  const router = Router();

  router.get(`${workflowPaths.inbox}{.json}`, async (request, response) => {
    const caller = await callerOf(context, request);
    const { after, limit } = parseOrRefuse(inboxQuery, request.query);
    const names = await namesOf(clients, caller);
    const keys = await assignedTokens(db, caller.orgId, names, after ? keyOfItem(after) : undefined, limit + 1);
    const ids = keys.slice(0, limit).map((key) => itemPath(key.instance_id, key.token));
    const wanted = new Set(ids);
    async function* items() {
      for (const id of new Set(keys.slice(0, limit).map((key) => key.instance_id))) {
        const instance = await findInstance(db, caller.orgId, id);
        if (instance) yield* (await viewOf(context, instance)).workItems.filter((item) => wanted.has(item.id));
      }
    }
    await sendPage(response, 'items', items(), (last) => last?.id ?? (keys[limit] && ids.at(-1)));
  });

  router.post(workflowPaths.inbox, async (request, response) => {
    const caller = await callerOf(context, request);
    const { item, route = '', delegatee, comment, metadata } = await read.fields(request, response, inboxForm);
    const { instance_id: id, token } = keyOfItem(item);
    const names = await namesOf(clients, caller);
    const known = !delegatee || isParticipant(await participantsOf(clients, caller.orgId), delegatee);
    const act = { token, by: caller.name, comment };
    const signal: Signal = delegatee
      ? { type: 'delegate', to: delegatee, ...act }
      : { type: 'complete', route, metadata, ...act };

    const instance = await changeAs(context, caller, async (tx) => {
      const found = await requireInstance(tx.tables<Tables>(), caller.orgId, id);
      const open = found.state.tokens.find((it) => it.id === token);
      if (open?.waiting === 'person' && !names.includes(open.assignee)) {
        throw new HttpError(403, `The item is assigned to ${open.assignee}`);
      }
      if (!known) throw new HttpError(400, `delegatee: there is no client or group ${delegatee} in the organisation`);
      return signalInstance(context, tx, found, signal);
    });
    response.json((await viewOf(context, instance)).detail);
  });

  router.get(workflowPaths.participants, async (request, response) => {
    response.json(await participantsOf(clients, (await callerOf(context, request)).orgId));
  });

  return router;
}
