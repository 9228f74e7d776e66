import type { SourceFile } from '../media/imaging/picture.js';
import type { MediaType } from '../media/sniff.js';
import { alwaysChangesImage, formatOf, type Instructions } from '../../shared/protocol/instructions.js';
import type { Rendition } from '../sdk/index.js';
import { writeXmp } from '../media/xmp/add-metadata.js';

export const ownFormat = ({ extension }: MediaType): string => formatOf({ fmt: extension }) ?? extension;

/** Whether a rendition is the source with new XMP, as far as can be told without its picture. */
export function isWriteBack(instructions: Instructions, type: MediaType): boolean {
  const { xmp, fmt = ownFormat(type) } = instructions;
  // An Illustrator file is sniffed as the PDF that it is.
  const names = [ownFormat(type), formatOf({ type: type.mime }), type.mime === 'application/pdf' && 'ai'];
  return xmp !== undefined && names.includes(fmt) && !alwaysChangesImage({ ...instructions, fmt });
}

/** Delivers a copy of the source that differs only in its metadata. */
export async function writeBack(rendition: Rendition, { xmp = '' }: Instructions, source: SourceFile): Promise<void> {
  await writeXmp(
    source.exiftool,
    { source: source.path, output: rendition.path, xmp: Buffer.from(xmp, 'base64'), warn: rendition.warn },
    source.signal,
  );
  await rendition.setContentType(source.type.mime);
  void rendition.finish();
}
