import { z } from 'zod';
import { describeIssues } from '../../../shared/protocol/values.js';
import { TimeSlice } from '../../../shared/time-slice.js';
import { evaluation } from '../model/conditions.js';
import { checkSizeAndDepth } from '../model/document.js';
import { fillEach, fillText } from '../model/placeholders.js';
import type { ManualStep, Guard } from '../model/schema.js';
import { type Json, type JsonObject, jsonObject } from '../model/values.js';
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
import { type Cursor, firstPage, visitSome } from './targets.js';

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
  const slice = new TimeSlice();
  const payload = [];
  for (const item of items) {
    payload.push({ ...item, url: item.type === 'asset' ? await library.binaryUrl(item.id) : undefined });
    await slice.pauseIfOver();
  }
  const input = { ...describeAttempt(attempt, first), key: keyOf(attempt), args: fillEach(args, first), payload };
  const { output, log } = await context.workers.invoke(name, input, signal);
  checkSizeAndDepth(output);
  const parsed = returns.safeParse(output);
  if (!parsed.success)
    throw new Error(`${name} returned something else than it should: ${describeIssues(parsed.error)}`);
  return { result: parsed.data, log };
}

/** A worker's result, which is saved with the token if setting its properties takes more than one transaction. */
type WorkerProgress = { cursor: Cursor; properties?: JsonObject; metadata?: JsonObject; note?: string };

export async function runWorker(attempt: Attempt, name: string, args?: JsonObject): Promise<Commit> {
  async function callWorker(): Promise<WorkerProgress> {
    const { result, log } = await call(attempt, await snapshotPayload(attempt), { name, args, returns: stepOutput });
    const { properties, metadata, message } = result ?? {};
    return { cursor: firstPage, properties, metadata, note: message ?? (log.trim() || undefined) };
  }
  const progress = (attempt.token.progress as WorkerProgress | undefined) ?? (await callWorker());
  const { cursor, properties, metadata, note } = progress;
  return async (tx, { payload }) => {
    const next =
      properties && (await visitSome(tx, payload, 'members', cursor, ({ id }) => tx.setMetadata(id, properties)));
    if (next) return { type: 'progress', progress: { ...progress, cursor: next } as Json, pauseMs: 0 };
    return { type: 'done', metadata, note };
  };
}

/** Finds the first guard that passes. A condition must be true for every member of the payload. */
export async function decide(attempt: Attempt, guards: Guard[]): Promise<Commit> {
  const snapshot = await snapshotPayload(attempt);
  const slice = new TimeSlice();
  async function passes({ when, rule, args }: Guard): Promise<boolean> {
    if (rule) return (await call(attempt, snapshot, { name: rule, args, returns: z.boolean() })).result;
    if (when === undefined) return true;
    for (const variables of snapshot.each)
      if (!(await slice.run(evaluation(when, variables), attempt.signal))) return false;
    return true;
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
