import { z } from 'zod';
import { GenericError } from './errors.js';
import { imageFormats, instructionTable } from './instruction-table.js';
import type { ImageFormat, InstructionName, InstructionRow, PictureDependent } from './instruction-table.js';
import { optional } from './instruction-values.js';
import { describeIssues } from './values.js';

const names = Object.keys(instructionTable) as InstructionName[];

const schemas = Object.fromEntries(names.map((name) => [name, instructionTable[name].schema])) as {
  [Name in InstructionName]: (typeof instructionTable)[Name]['schema'];
};

/** Every instruction of the built-in workers as it is sent, aliases included. */
export const instructionFields = {
  fmt: optional(z.string(), 'jpg, png, gif, tiff, webp, avif, json, xmp, text, zip, mp4 or webm, in any case.'),
  type: optional(z.string(), 'A MIME type, read when `fmt` is absent.'),
  ...schemas,
  wid: schemas.width.describe('Alias of `width`.'),
  hei: schemas.height.describe('Alias of `height`.'),
  qlt: schemas.quality.describe('Alias of `quality`.'),
};

/** Checks a rendition's instructions, and resolves their aliases. Fields that it does not know are left out. */
export const instructionsSchema = z.object(instructionFields).transform((sent) => {
  const { type, wid, hei, qlt, ...instructions } = sent;
  return {
    ...instructions,
    fmt: formatOf(sent),
    width: sent.width ?? wid,
    height: sent.height ?? hei,
    quality: sent.quality ?? qlt,
    background: sent.background ?? sent.pdfbgcolor,
  };
});

export type Instructions = Partial<z.output<typeof instructionsSchema>>;

/** A rendition's instructions. Throws an error that names each one that is malformed. */
export function readInstructions(rendition: unknown): Instructions {
  const parsed = instructionsSchema.safeParse(rendition);
  if (!parsed.success) throw new GenericError(describeIssues(parsed.error));
  return parsed.data;
}

const rows: Record<InstructionName, InstructionRow<Instructions>> = instructionTable;

const givenIn = (instructions: Instructions) => names.filter((name) => instructions[name] !== undefined);

const isHonoured = (name: InstructionName, { fmt }: Instructions) => rows[name].outputs.some((it) => it === fmt);

/** Whether the instructions change any image, whatever it shows, so that it must be encoded again. */
export function alwaysChangesImage(instructions: Instructions): boolean {
  return givenIn(instructions).some((name) => {
    const { changes, neutral } = rows[name];
    if (changes === 'encoding') return isHonoured(name, instructions);
    return (changes === 'pixels' || changes === 'metadata') && instructions[name] && instructions[name] !== neutral;
  });
}

/** The given instructions that change some pictures and leave others as they are. */
export function pictureDependentIn(instructions: Instructions): PictureDependent[] {
  return givenIn(instructions).filter(
    (name): name is PictureDependent => rows[name].changes === 'pixels of some sources',
  );
}

/** Whether the instructions call for encoding a video again. */
export function changesVideo(instructions: Instructions): boolean {
  return givenIn(instructions).some((name) => isHonoured(name, instructions) && rows[name].changes !== 'nothing');
}

/**
 * Throws with the name of each instruction that `fmt` does not honour and would be wrong without. The others, such as
 * `interlace` and `dpi` for a video, are ignored, because clients put common fields on every rendition.
 */
export function refuseUnhonoured(instructions: Instructions): void {
  const refused = givenIn(instructions).filter((name) => {
    const { changes, ignorable } = rows[name];
    const isIgnored = changes === 'encoding' || ignorable === true || ignorable?.(instructions);
    return instructions[name] && !isHonoured(name, instructions) && !isIgnored;
  });
  if (refused.length === 0) return;
  throw new GenericError(`${refused.join(', ')}: not available for fmt ${instructions.fmt ?? ''}`);
}

const formatAliases = new Map([
  ['jpeg', 'jpg'],
  ['pjpeg', 'jpg'],
  ['tif', 'tiff'],
  ['txt', 'text'],
  ['text/plain', 'text'],
  ['application/rdf+xml', 'xmp'],
  ['application/xml', 'xmp'],
  ['text/xml', 'xmp'],
]);

/** The format that a rendition asks for, in its one spelling: `jpg`, `tiff`, `text`. It may be one that nobody makes. */
export function formatOf({ fmt, type }: { fmt?: unknown; type?: unknown }): string | undefined {
  const stated = [fmt, type].find((it): it is string => typeof it === 'string' && it.trim() !== '');
  if (stated === undefined) return undefined;
  const name = stated.toLowerCase().replace(/;.*/s, '').trim().replace(/^\./, '');
  const subtype = name.slice(name.indexOf('/') + 1);
  return formatAliases.get(name) ?? formatAliases.get(subtype) ?? subtype;
}

export const isImageFormat = (fmt: string | undefined): fmt is ImageFormat => imageFormats.some((it) => it === fmt);

export type BuiltInWorker = 'image' | 'metadata' | 'text' | 'archive' | 'video';

const otherFormats = new Map<string | undefined, BuiltInWorker>([
  ['json', 'image'],
  ['xmp', 'metadata'],
  ['text', 'text'],
  ['zip', 'archive'],
  ['mp4', 'video'],
  ['webm', 'video'],
]);

/** The built-in worker that makes a format, given as `formatOf` spells it. */
export function builtInWorkerFor(fmt: string | undefined): BuiltInWorker | undefined {
  return isImageFormat(fmt) ? 'image' : otherFormats.get(fmt);
}

/**
 * The built-in worker for a rendition. Write-back copies the source, so the image worker also takes a rendition with
 * `xmp` whose format is absent or is one that nobody makes, such as PDF or PSD.
 */
export function builtInWorkerOf(rendition: {
  fmt?: unknown;
  type?: unknown;
  xmp?: unknown;
}): BuiltInWorker | undefined {
  return builtInWorkerFor(formatOf(rendition)) ?? (typeof rendition.xmp === 'string' ? 'image' : undefined);
}
