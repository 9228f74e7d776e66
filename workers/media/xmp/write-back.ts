import { copyFile, open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { payloadsOf, readJpegSegments } from '../jpeg-segments.js';
import { GenericError, SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { ExifTool } from './exiftool.js';
import { splitExtended, standardSignature } from './extended.js';
import { emptyDocument } from './model.js';
import { formatXmp } from './write.js';

export interface WriteBack {
  /** Left as it is, unless it is also `output`. */
  source: string;
  output: string;
  /** The XMP document, in any Unicode encoding. */
  xmp: Uint8Array;
}

/** Copies a file with new XMP and no re-encoding. The given properties replace the file's own; its others stay. */
export async function writeXmp(exiftool: ExifTool, writeBack: WriteBack, signal: AbortSignal): Promise<void> {
  const { source, output, xmp } = writeBack;
  const [{ readXmp }, { readEmbeddedXmp }, { decodeXml }] = await Promise.all([
    import('./read.js'),
    import('./embedded.js'),
    import('../xml/xml.js'),
  ]);
  const own = await exiftool.readTags(source, ['-XMP'], signal);
  const document = readEmbeddedXmp(own.blocks('XMP'), emptyDocument());
  try {
    readXmp(decodeXml(xmp), document);
  } catch (error) {
    throw new GenericError(`xmp: the value is not an XMP document. ${(error as Error).message}`);
  }

  await exiftool.withSubject(source, async ({ path, extension, folder }) => {
    const packet = join(folder, 'packet.xmp');
    const written = join(folder, `written.${extension}`);
    const { standard, segments } = extension === 'jpg' ? splitExtended(document) : { standard: document, segments: [] };
    const header = '<?xpacket begin="\uFEFF" id="W5M0MpCehiHzreSzNTczkc9d"?>';
    await writeFile(packet, `${header}\n${formatXmp(standard)}<?xpacket end="w"?>`);
    const { stdout, stderr } = await exiftool.run(
      ['-ignoreMinorErrors', `-XMP<=${packet}`, '-out', written, path],
      signal,
    );
    if (!/\b1 image files created/.test(stdout.toString()) || stderr.includes('too large')) {
      throw refusal(stderr.replaceAll(` - ${path}`, '').replaceAll(folder, '').trim(), extension);
    }
    await (segments.length > 0 ? copyWithSegments(written, output, segments) : copyFile(written, output));
  });
}

/** ExifTool writes a packet as given or not at all, so the pieces of an extended one are put after it here. */
async function copyWithSegments(jpeg: string, output: string, added: Buffer[]): Promise<void> {
  const file = await open(jpeg);
  try {
    const segments = await readJpegSegments(file);
    const at = segments.find((segment) => payloadsOf([segment], 0xe1, standardSignature).length > 0)?.end ?? 2;
    const bytes = await file.readFile();
    await writeFile(output, [bytes.subarray(0, at), ...added, bytes.subarray(at)]);
  } finally {
    await file.close();
  }
}

function refusal(stderr: string, extension: string): Error {
  const cause = /^Error: (.*)/m.exec(stderr)?.[1] ?? stderr;
  const message = `xmp: it cannot be written into this ${extension.toUpperCase()} file. ${cause}`;
  return /corrupt|truncated|format error|not a valid/i.test(cause)
    ? new SourceCorruptError(message)
    : new SourceUnsupportedError(message);
}
