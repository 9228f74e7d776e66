// Warnings: what a rendition that was created leaves out, replaces or guesses.
import { z } from 'zod';
import { GenericError, redactUrls } from './errors.js';

/** The codes of the built-in workers. Clients rely on them, so none may be renamed. docs/warnings.md explains each. */
export const warningCodes = [
  'AnimationDropped',
  'EncodingGuessed',
  'ExternalResourceSkipped',
  'FeatureNotDrawn',
  'FileRepaired',
  'FontMissing',
  'GlyphMissing',
  'MetadataDropped',
  'NoTextFound',
  'OverprintIgnored',
  'PathsDifferOnlyInCase',
  'SoundDropped',
  'XfaFormIgnored',
] as const;

export type WarningCode = (typeof warningCodes)[number];

export const warningSchema = z.object({
  code: z.string().describe("One of the documented codes, or a custom worker's own"),
  message: z.string(),
});

export type Warning = z.output<typeof warningSchema>;

/** A built-in worker's warning. */
export type BuiltInWarning = Warning & { code: WarningCode };

/** How a built-in reader reports a warning. */
export type Warn = (code: WarningCode, message: string) => void;

export const maxWarnings = 20;
export const maxWarningLength = 500;
const maxCodeLength = 100;

/** Gives a worker's warnings the form that an event holds: within the limits, and undefined for none. */
export function warningsForEvent(warnings: Warning[] = []): Warning[] | undefined {
  const shown = warnings.slice(0, maxWarnings).map(({ code, message }) => ({
    code: code.slice(0, maxCodeLength),
    message: redactUrls(message.slice(0, maxWarningLength)),
  }));
  return shown.length ? shown : undefined;
}

export const describeWarning = ({ code, message }: Warning): string => `${code}: ${message}`;

/** What a rendition with `strict: true` fails with. */
export const strictError = (warnings: Warning[]) =>
  new GenericError(`strict: the rendition has warnings. ${warnings.map(describeWarning).join('; ')}`);
