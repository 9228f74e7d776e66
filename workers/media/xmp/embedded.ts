import { ClientError } from '../../../shared/protocol/errors.js';
import { decodeXml } from '../xml/xml.js';
import type { XmpDocument } from './model.js';
import { readXmp } from './read.js';

/** Reads a file's own packets into `document`. A broken one is passed over, as the file itself is still good. */
export function readEmbeddedXmp(packets: Uint8Array[], document: XmpDocument): XmpDocument {
  for (const packet of packets) {
    try {
      readXmp(decodeXml(withoutPadding(packet)), document);
    } catch (error) {
      if (!(error instanceof ClientError)) throw error;
    }
  }
  // It points at the second half of a JPEG's packet, which has now been joined to the first.
  document.properties.delete('xmpNote:HasExtendedXMP');
  return document;
}

/** Some cameras pad a UTF-8 packet with zero bytes, which would make it look like UTF-16. */
function withoutPadding(packet: Uint8Array): Uint8Array {
  const firstZero = packet.indexOf(0);
  return firstZero > 8 ? packet.subarray(0, packet.lastIndexOf(0x3e) + 1) : packet;
}
