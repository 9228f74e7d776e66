import { z } from 'zod';
import { describeIssues } from '../../../shared/protocol/values.js';
import { evaluate } from '../model/conditions.js';
import { checkSizeAndDepth } from '../model/document.js';
import { fillEach, fillText } from '../model/placeholders.js';
import type { ManualStep, Guard } from '../model/schema.js';
import { type JsonObject, jsonObject } from '../model/values.js';
import { isParticipant, participantsOf } from '../participants.js';
import {
  type Attempt,
  type Commit,
  describeAttempt,
  done,
  keyOf,
  type PayloadSnapshot,
  snapshotPayload,
} from './step.js';
import { requireNode } from './targets.js';

const stepOutput = z
  .strictObject({ metadata: jsonObject.optional(), properties: jsonObject.optional(), message: z.string().optional() })
  .nullable();

/** Calls a hosted worker's `main`, and checks what it returns. */
async function call<Schema extends z.ZodType>(
  attempt: Attempt,
  { items, first }: PayloadSnapshot,
  { name, args = {}, returns }: { name: string; args?: JsonObject; returns: Schema },
): Promise<{ result: z.output<Schema>; log: string }> {
  const { context, instance, signal } = attempt;
  const library = context.library.read(instance.orgId);
  const payload = [];
  for (const item of items) {
    payload.push({ ...item, url: item.type === 'asset' ? await library.binaryUrl(item.id) : undefined });
  }
  const input = { ...describeAttempt(attempt, first), key: keyOf(attempt), args: fillEach(args, first), payload };
  const { output, log } = await context.workers.invoke(name, input, signal);
  checkSizeAndDepth(output);
  const parsed = returns.safeParse(output);
  if (!parsed.success)
    throw new Error(`${name} returned something else than it should: ${describeIssues(parsed.error)}`);
  return { result: parsed.data, log };
}

export async function runWorker(attempt: Attempt, name: string, args?: JsonObject): Promise<Commit> {
  const { result, log } = await call(attempt, await snapshotPayload(attempt), { name, args, returns: stepOutput });
  const { properties, metadata, message } = result ?? {};
  return async (tx, { payload }) => {
    if (properties) for (const member of payload) await tx.setMetadata((await requireNode(tx, member)).id, properties);
    return { type: 'done', metadata, note: message ?? (log.trim() || undefined) };
  };
}

/** Finds the first guard that passes. A condition must be true for every member of the payload. */
export async function decide(attempt: Attempt, guards: Guard[]): Promise<Commit> {
  const snapshot = await snapshotPayload(attempt);
  async function passes({ when, rule, args }: Guard): Promise<boolean> {
    if (rule) return (await call(attempt, snapshot, { name: rule, args, returns: z.boolean() })).result;
    return when === undefined || snapshot.each.every((variables) => evaluate(when, variables));
  }
  for (const [branch, guard] of guards.entries()) if (await passes(guard)) return done({ branch });
  return done();
}

export async function chooseParticipant(attempt: Attempt, step: ManualStep): Promise<Commit> {
  const snapshot = await snapshotPayload(attempt);
  const assignee =
    'chooser' in step
      ? (await call(attempt, snapshot, { name: step.chooser, args: step.args, returns: z.string() })).result
      : fillText(step.participant, snapshot.first);
  if (!isParticipant(await participantsOf(attempt.context.clients, attempt.instance.orgId), assignee)) {
    throw new Error(`There is no client or group "${assignee}" in the organisation`);
  }
  return done({ assignee });
}
