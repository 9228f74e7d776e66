import { z } from 'zod';
import { httpUrl, plainText } from './values.js';

export const webhookRequestSchema = z.object({ url: plainText(2000).pipe(httpUrl) });

export const webhookSchema = z.object({
  url: z.string(),
  state: z.enum(['active', 'retrying', 'stopped']),
  position: z.string().describe('The journal position of the last event delivered'),
  failures: z.int().describe('Failed tries since the last delivery'),
  lastError: z.string().nullable(),
  secret: z.string().optional().describe('The signing secret. Only PUT shows it.'),
});

export type Webhook = z.output<typeof webhookSchema>;
