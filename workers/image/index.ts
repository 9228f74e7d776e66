import { batchWorker } from '../sdk/index.js';
import { ExifTool } from '../media/xmp/exiftool.js';
import { makeRenditions } from './make-renditions.js';

// It starts only for the jobs that need it, and then stays warm for the next.
const exiftool = new ExifTool();

export const main = batchWorker((source, renditions, _directory, params) =>
  makeRenditions(source, renditions, params, exiftool),
);
