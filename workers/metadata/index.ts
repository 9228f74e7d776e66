import { writeFileSync } from 'node:fs';
import { worker } from '../sdk/index.js';
import { ExifTool } from '../media/xmp/exiftool.js';
import { formatXmp } from '../media/xmp/write.js';
import { describeSource } from './describe.js';

const exiftool = new ExifTool();

/** `fmt: xmp` */
export const main = worker(async (source, rendition, { signal }) => {
  const document = await describeSource(exiftool, source, signal, rendition.warn);
  writeFileSync(rendition.path, `<?xml version="1.0" encoding="UTF-8"?>\n${formatXmp(document)}`);
  await rendition.setContentType('application/rdf+xml', 'utf-8');
});
