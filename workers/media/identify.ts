import { SourceCorruptError, SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { emptyType, encryptedOfficeType, sniff, unknownType, type Hints, type MediaType } from './sniff.js';

/**
 * The type of a job's source. Every built-in worker that reads a source calls this first. It throws for a source that
 * is absent or empty, and for one that is of no known format or needs a password, unless `acceptUnreadable` is set.
 */
export async function identifySource(
  source: { path: string; hints: Hints } | undefined,
  { acceptUnreadable = false } = {},
): Promise<MediaType> {
  if (!source) throw new SourceUnsupportedError('The request has no source');
  const type = await sniff(source.path, source.hints);
  if (type.mime === emptyType.mime) throw new SourceCorruptError('The source is empty');
  if (acceptUnreadable) return type;
  if (type.mime === unknownType.mime) throw new SourceUnsupportedError('The source is not in any known format');
  if (type.mime === encryptedOfficeType.mime) throw new SourceUnsupportedError('The document needs a password');
  return type;
}
