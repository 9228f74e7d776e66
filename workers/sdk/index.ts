// The SDK that built-in and custom workers are written on: `renditor/worker`.
export {
  ArgumentError,
  ClientError,
  GenericError,
  Reason,
  RenditionFormatUnsupportedError,
  RenditionTooLarge,
  SourceCorruptError,
  SourceFormatUnsupportedError,
  SourceUnsupportedError,
} from '../../shared/protocol/errors.js';
export { batchWorker, worker } from './factories.js';
export { shellScriptWorker } from './shell-script.js';
export type { Rendition } from './rendition.js';
export type { BatchCallback, Main, Params, RenditionCallback, Source, WorkerOptions } from './types.js';
export { parseXmp, serializeXmp, type ParsedXmp, type XmpOptions, type XmpValue } from '../media/xmp/index.js';
