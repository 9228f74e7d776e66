import { z } from 'zod';
import { parseColour, type Colour } from './colour.js';
import { httpOrDataUrl, listed, numeric } from './values.js';

/** An instruction that may be left out. Null counts as left out. */
export const optional = <Schema extends z.ZodType>(schema: Schema, description: string) =>
  schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional()
    .describe(description);

const fold = (value: unknown): unknown => (typeof value === 'string' ? value.trim().toLowerCase() : value);

/** One of some words, in any case, or a synonym of one. */
export const word = <const Words extends readonly [string, ...string[]]>(
  words: Words,
  synonyms: Record<string, Words[number]> = {},
) =>
  z.preprocess((value) => {
    const folded = fold(value);
    const key = typeof folded === 'string' || typeof folded === 'boolean' ? String(folded) : '';
    return Object.hasOwn(synonyms, key) ? synonyms[key] : folded;
  }, z.enum(words));

export const pixels = numeric(z.int().min(1).max(1_000_000));
export const percent = numeric(z.int().min(1).max(100));
const fraction = numeric(z.number().min(0).max(1));

function toColour(text: string, context: z.RefinementCtx): Colour {
  const parsed = parseColour(text);
  if (parsed) return parsed;
  context.addIssue('expected a colour such as #ff8800, white or transparent');
  return z.NEVER;
}

export const colour = z.string().transform(toColour);

export const colourOrGreyLevel = z.union([z.int().min(0).max(255), z.string()]).transform((value, context): Colour => {
  const level = /^\d{1,3}$/.test(String(value)) ? Number(value) : Infinity;
  return level <= 255 ? { r: level, g: level, b: level, alpha: 1 } : toColour(String(value), context);
});

// 65,535 is the most that a JPEG's header can record.
const dotsPerInch = numeric(z.number().min(1).max(65_535));

export const density = z
  .union([z.object({ xdpi: dotsPerInch, ydpi: dotsPerInch }), dotsPerInch], 'expected a number, or xdpi and ydpi')
  .transform((value) => (typeof value === 'number' ? { x: value, y: value } : { x: value.xdpi, y: value.ydpi }));

const offset = numeric(z.number().min(0).max(1e9));
const extent = numeric(z.number().min(1).max(1e9));

export const crop = z.object({
  x: optional(offset, 'Left edge. Default 0.'),
  y: optional(offset, 'Top edge. Default 0.'),
  w: extent.describe('Width.'),
  h: extent.describe('Height.'),
});

export const quarterTurns = numeric(z.int().multipleOf(90)).transform((degrees) => ((degrees % 360) + 360) % 360);

const compass = [
  'center',
  'north',
  'northeast',
  'east',
  'southeast',
  'south',
  'southwest',
  'west',
  'northwest',
] as const;
const compassSynonyms = { centre: 'center', top: 'north', right: 'east', bottom: 'south', left: 'west' } as const;

export type CompassPoint = (typeof compass)[number];

export const gravity = z.union(
  [z.object({ x: fraction, y: fraction }), word([...compass, 'attention', 'entropy'], compassSynonyms)],
  'expected a compass point, attention, entropy, or x and y from 0 to 1',
);

/** Seconds, also when typed as `mm:ss` or `hh:mm:ss.fff`. */
export const seconds = z.preprocess(
  (value) =>
    typeof value === 'string' && /^(\d+:){0,2}\d+(\.\d+)?$/.test(value.trim())
      ? value.split(':').reduce((total, part) => total * 60 + Number(part), 0)
      : value,
  z.number().min(0),
);

export const base64 = z.string().regex(/^\s*[\w+/-][\w+/\s-]*(=\s*){0,2}$/, 'expected base64');

export const watermark = z
  .object({
    image: optional(httpOrDataUrl, 'The URL of the mark, usually a PNG.'),
    text: optional(z.string().max(1000).regex(/\S/, 'expected some text'), 'Text to draw, in place of an image.'),
    scale: optional(fraction, 'The size of the mark, from 0 to 1. Default, and at 0: 1 for an image, 0.5 for text.'),
    relativeTo: optional(
      word(['mark', 'output']),
      'What `scale` multiplies: the mark, or the mark fitted to the output.',
    ),
    gravity: optional(word(compass, compassSynonyms), 'Where the mark goes. Default center.'),
    opacity: optional(fraction, 'From 0 to 1. Default 1 for an image, 0.6 for text.'),
    color: optional(colour, 'The colour of the text. Default white.'),
  })
  .refine(({ image, text }) => (image === undefined) !== (text === undefined), 'expected either image or text');

export const zipEntry = z.union(
  [
    listed.httpOrDataUrl,
    z.object({
      url: listed.httpOrDataUrl,
      path: optional(z.string(), "The entry's path. Default: the URL's file name."),
    }),
  ],
  'expected a URL, or an object with a url',
);
