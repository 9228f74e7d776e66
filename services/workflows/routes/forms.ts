import { z } from 'zod';
import { bounded, numeric, plainText } from '../../../shared/protocol/values.js';
import { statusSchema } from '../../../shared/protocol/workflows.js';
import { jsonObject, modelReference, participantName, title } from '../model/values.js';

export const maxMembers = 200;

const limit = numeric(z.int().min(1).max(1000)).default(100);
const position = numeric(
  z
    .int()
    .min(0)
    .max(2 ** 31 - 1),
);
const comment = z.string().max(4000).optional();
const upperCased = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((value) => (typeof value === 'string' ? value.trim().toUpperCase() : value), schema);

const payloadType = upperCased(z.enum(['JCR_PATH', 'JCR_UUID'])).default('JCR_PATH');

export const startForm = z.object({
  model: modelReference,
  payloadType,
  payload: z.preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    bounded(
      z
        .array(plainText(4000).min(1), 'expected the path of an asset or a folder')
        .min(1)
        .max(maxMembers, `a payload has at most ${maxMembers} members. Give their folder instead`),
      maxMembers,
    ),
  ),
  workflowTitle: title.optional(),
  startComment: comment,
  metadata: jsonObject.default({}),
});

export const controlForm = z
  .object({
    state: upperCased(z.enum(['RUNNING', 'SUSPENDED', 'ABORTED'])).optional(),
    action: upperCased(z.literal('RESTART')).optional(),
    comment,
  })
  .refine(({ state, action }) => !state !== !action, 'expected either state or action=RESTART');

export const itemId = /^\/etc\/workflow\/instances\/([0-9a-f]{1,64})\/workItems\/(\d{1,9})$/;

const item = z.string().trim().regex(itemId, "expected an item's id, as the inbox gives it");

export const inboxForm = z
  .object({
    item,
    route: plainText(100).trim().optional(),
    delegatee: participantName.optional(),
    comment,
    metadata: jsonObject.optional(),
  })
  .refine(({ route, delegatee }) => !route !== !delegatee, 'expected either route or delegatee');

export const inboxQuery = z.object({ after: item.optional(), limit });

export const instancesQuery = z.object({
  state: upperCased(statusSchema).optional(),
  model: modelReference.optional(),
  payload: plainText(4000).min(1).optional(),
  payloadType,
  after: z
    .string()
    .regex(/^[0-9a-f]{1,64}$/, 'expected the `next` of an earlier page')
    .optional(),
  limit,
});

export const historyQuery = z.object({ after: position.default(0), limit: limit.default(1000) });

export const purgeQuery = z.object({
  endedBefore: z.union([z.iso.date(), z.iso.datetime({ offset: true })], 'expected a date such as 2026-01-31'),
});

export const modelQuery = z.object({ version: position.optional() });
