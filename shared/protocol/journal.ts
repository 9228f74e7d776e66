import { parse, toSeconds } from 'iso8601-duration';
import { z } from 'zod';
import { flag, numeric } from './values.js';

export const maxWaitSeconds = 30;

function secondsBack(text: string): number | undefined {
  if (!/^-P[\dYMWDTHS.,]*[YMWDHS]$/.test(text)) return undefined;
  try {
    return toSeconds(parse(text.slice(1)));
  } catch {
    return undefined;
  }
}

export const positionSchema = z
  .string()
  .regex(/^\d{1,15}$/, 'expected a position that this journal gave out')
  .transform(Number);

export const journalQuerySchema = z
  .object({
    since: positionSchema.optional().describe('Begin right after this position'),
    latest: flag.optional().describe('Begin at the end'),
    seek: z
      .string()
      .transform(secondsBack)
      .pipe(z.number('expected a negative ISO 8601 duration, such as -PT2H'))
      .optional()
      .describe('Begin this long ago: a negative ISO 8601 duration, such as -PT2H'),
    limit: numeric(z.int().min(1)).optional().describe('The most events in one answer; 100 by default, 1000 at most'),
    wait: numeric(z.number().min(0)).optional().describe('Hold an empty poll for up to this many seconds; 30 at most'),
  })
  .refine(({ since, seek }) => since === undefined || seek === undefined, {
    path: ['seek'],
    error: 'cannot be combined with since',
  });

export type JournalQuery = z.output<typeof journalQuerySchema>;
