import { z } from 'zod';
import { plainText } from '../../../shared/protocol/values.js';

export type Json = z.core.util.JSONType;
export type JsonObject = Record<string, Json>;

export const jsonValue = z.json();
export const jsonObject = z.record(z.string(), jsonValue, 'expected a map of names to values');

/** The name of a model, a launcher, a step or a route. It needs no escaping in a URL. */
export const identifier = z
  .string()
  .regex(/^[A-Za-z0-9][\w-]{0,99}$/, 'expected up to 100 letters, digits, hyphens and underscores');

export const title = plainText(200).trim().min(1);

export const description = z.string().max(4000);

/** The name of a client or of a group. */
export const participantName = plainText(200).trim().min(1);

/** A model's name, or its id in any of the forms that AEM's callers send. */
export const modelReference = z
  .string()
  .trim()
  .transform((text) => text.replace(/^\/(etc|var)\/workflow\/models\//, '').replace(/\/jcr:content\/model$/, ''))
  .pipe(identifier);

const unitMs: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const maxDurationMs = 3650 * 86_400_000;

/** Milliseconds of a time such as `90s` or `2d`; a bare number is seconds. NaN for anything else. */
export function millisecondsOf(time: string | number): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/.exec(String(time).trim()) ?? [];
  return Math.round(Number(amount) * (unitMs[unit] ?? NaN));
}

export const duration = z
  .union([z.string(), z.number()])
  .refine(
    (time) => millisecondsOf(time) >= 100 && millisecondsOf(time) <= maxDurationMs,
    'expected a time such as 30s, 15m, 4h or 2d, from 100ms to 3650d',
  );
