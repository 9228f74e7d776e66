import { z } from 'zod';

/** What `sendOk` answers. Extend it with a route's own fields. */
export const okSchema = z.object({ ok: z.literal(true), requestId: z.string() });

export const errorSchema = z.object({
  ok: z.literal(false),
  requestId: z.string().describe("Names this request in the service's log"),
  message: z.string().describe('The cause, for people to read'),
});
