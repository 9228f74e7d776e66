import type { Response } from 'express';
import { serializePage } from '../../../shared/http/page.js';
import type {
  Inbox,
  InstanceDetail,
  Instances,
  InstanceSummary,
  WorkItem,
} from '../../../shared/protocol/workflows.js';
import type { Context } from '../context.js';
import { type Graph, nodeOf } from '../engine/graph.js';
import { routesOf } from '../engine/items.js';
import type { InboxItem, Token } from '../engine/state.js';
import type { Instance } from '../store/instances.js';
import { instancePath, itemPath, modelPath } from '../transitions.js';

const iso = (time: number): string => new Date(time).toISOString();

function currentSteps(graph: Graph, { state }: Instance): InstanceSummary['current'] {
  return state.tokens.flatMap((token): InstanceSummary['current'] => {
    if (token.waiting === 'join' || token.waiting === 'timer') return [];
    const step = { step: token.node, title: nodeOf(graph, token.node).title };
    if (token.waiting !== 'person') return [{ ...step, status: state.status === 'RUNNING' ? 'running' : 'held' }];
    return [{ ...step, status: token.reason === 'failure' ? 'failed' : 'waiting', assignee: token.assignee }];
  });
}

/** An instance as a summary, in detail and as work items, with the current paths of its payload. */
export async function viewOf(context: Context, instance: Instance) {
  const { orgId, state, title, versions, endedAt, restartOf } = instance;
  const graph = await context.loadGraph(context.db, orgId, versions);
  const paths = await context.library.read(orgId).pathsOf(instance.payload.map(({ id }) => id));
  const payloads = instance.payload.map(({ id, path }) => ({ id, path: paths.get(id) ?? path }));
  const payload = { payloadType: 'JCR_PATH', payload: payloads[0]?.path ?? '', payloads } as const;
  const id = instancePath(instance.id);
  const model = modelPath(instance.model);

  function item(token: Token<InboxItem>): WorkItem {
    const node = nodeOf(graph, token.node);
    return {
      id: itemPath(instance.id, token.id),
      instance: id,
      model,
      workflowTitle: title,
      step: node.id,
      title: node.title,
      description: 'step' in node ? node.step.description : undefined,
      type: token.reason,
      assignee: token.assignee,
      startTime: iso(token.since),
      dueTime: token.dueAt === undefined ? undefined : iso(token.dueAt),
      overdue: token.overdue ?? false,
      error: token.error,
      routes: routesOf(graph, token),
      ...payload,
    };
  }

  const summary: InstanceSummary = {
    id,
    state: state.status,
    title,
    model,
    modelVersion: versions[0]?.version ?? 0,
    initiator: instance.initiator,
    launcher: instance.launcher,
    restartOf: restartOf && instancePath(restartOf),
    startTime: iso(instance.startedAt),
    endTime: endedAt === null ? undefined : iso(endedAt),
    current: currentSteps(graph, instance),
    ...payload,
  };
  const workItems = state.tokens.filter((token) => token.waiting === 'person').map(item);
  const detail: InstanceDetail = { ...summary, metadata: state.metadata, workItems, steps: graph.outline };
  return { summary, detail, workItems };
}

/** Answers with a page of items under `name`. `next` gives the cursor, and gets the last item if the page was cut. */
export async function sendPage<Item>(
  response: Response,
  name: keyof Instances | keyof Inbox,
  items: AsyncIterable<Item>,
  next: (lastIfCut: Item | undefined) => string | undefined,
): Promise<void> {
  const page = await serializePage(items);
  const cursor = next(page.isCut ? page.last : undefined);
  response.type('json').send(`{"${name}":${page.json}${cursor ? `,"next":${JSON.stringify(cursor)}` : ''}}`);
}
