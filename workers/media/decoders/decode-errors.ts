import {
  ClientError,
  GenericError,
  SourceCorruptError,
  SourceUnsupportedError,
} from '../../../shared/protocol/errors.js';

const machineFault = /no space left|quota|unable to open for write|out of memory|cannot allocate|too many open/i;
const unsupported =
  /unsupported (?!image format|marker)|not a whole number of bytes|samples out of range|not supported|not configured|not implemented|exceed.*limit/i;
const cutOff = /premature end|truncated|unexpected end|end of (file|stream)|read error|not enough data/i;
/** What libvips adds after the cause, and what only leads up to it. */
const noise = /unable to write to target|bad seek|^VipsIcc/;

/** libvips repeats itself, and names this machine's files. */
function gist(message: string): string {
  const lines = message.split('\n').map((line) => line.replace(/(?<![\w.])(\/|[A-Z]:\\)\S+/g, 'the file').trim());
  return [...new Set(lines.filter((line) => line && !noise.test(line)))].slice(0, 3).join('; ');
}

/** A `catch` handler that gives a decoder's failure its reason. */
export const blameSource =
  (label: string) =>
  (error: unknown): never => {
    const isJudged = error instanceof ClientError || error instanceof GenericError;
    if (isJudged || !(error instanceof Error) || 'code' in error || machineFault.test(error.message)) throw error;
    const detail = gist(error.message) || 'its pixels cannot be read';
    if (unsupported.test(detail) && !cutOff.test(detail)) {
      throw new SourceUnsupportedError(`This kind of ${label} is not supported: ${detail}`);
    }
    throw new SourceCorruptError(`The ${label} is cut off or damaged: ${detail}`);
  };
