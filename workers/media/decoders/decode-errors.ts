import {
  ClientError,
  GenericError,
  SourceCorruptError,
  SourceUnsupportedError,
} from '../../../shared/protocol/errors.js';

/** The source is intact, but was saved without a preview. Its other facts can still be given. */
export class NoPreviewError extends SourceUnsupportedError {}

const machineFault = /no space left|quota|unable to open for write|out of memory|cannot allocate|too many open/i;
const unsupported =
  /unsupported (?!image format|marker)|not a whole number of bytes|samples out of range|not supported|not configured|not implemented|exceed.*limit/i;
const cutOff = /premature end|truncated|unexpected end|end of (file|stream)|read error|not enough data/i;
/** Lines that libvips adds before or after the real cause. */
const noise = /unable to write to target|bad seek|^VipsIcc/;

/** Shortens a libvips message, which repeats itself, and removes local paths from it. */
function summarise(message: string): string {
  const lines = message.split('\n').map((line) => line.replace(/(?<![\w.])(\/|[A-Z]:\\)\S+/g, 'the file').trim());
  return [...new Set(lines.filter((line) => line && !noise.test(line)))].slice(0, 3).join('; ');
}

/** A `catch` handler that turns a decoder's failure into a typed error, unless the machine is at fault. */
export const blameSource =
  (label: string) =>
  (error: unknown): never => {
    const isTyped = error instanceof ClientError || error instanceof GenericError;
    if (isTyped || !(error instanceof Error) || 'code' in error || machineFault.test(error.message)) throw error;
    const detail = summarise(error.message) || 'its pixels cannot be read';
    if (unsupported.test(detail) && !cutOff.test(detail)) {
      throw new SourceUnsupportedError(`This kind of ${label} is not supported: ${detail}`);
    }
    throw new SourceCorruptError(`The ${label} is cut off or damaged: ${detail}`);
  };
