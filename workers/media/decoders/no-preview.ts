import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';

/** The source is sound, but was saved without a picture of itself. Its other facts can still be given. */
export class NoPreviewError extends SourceUnsupportedError {}
