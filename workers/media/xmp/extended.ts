import { createHash } from 'node:crypto';
import { createSegment, type Segment } from '../containers/jpeg.js';
import type { XmpDocument, XmpFields } from './model.js';
import { formatXmp } from './write.js';

// A JPEG segment holds 64 KB. What does not fit goes in a second packet, in pieces, which the first names by its digest
// (XMP specification, part 3, section 1.1.3.1).

const maxPacketBytes = 65_000;
const digestLength = 32;
const pieceHeaderLength = digestLength + 8;

/** Joins the extended packet whose digest `standard` holds. Each piece is the payload of one segment. */
export function joinExtended(standard: Buffer, pieces: Buffer[]): Buffer | undefined {
  const named = pieces.filter(
    (piece) => piece.length > pieceHeaderLength && standard.includes(piece.subarray(0, digestLength)),
  );
  const offsetOf = (piece: Buffer) => piece.readUInt32BE(digestLength + 4);
  const ordered = named.sort((a, b) => offsetOf(a) - offsetOf(b)).map((piece) => piece.subarray(pieceHeaderLength));
  return ordered.length > 0 ? Buffer.concat(ordered) : undefined;
}

/** Moves the largest properties out until the rest fit one segment. `segments` hold them, ready to go in a JPEG. */
export function splitExtended(document: XmpDocument): { standard: XmpDocument; segments: Segment[] } {
  const sizeOf = (properties: XmpFields) => Buffer.byteLength(formatXmp({ ...document, properties }));
  if (sizeOf(document.properties) <= maxPacketBytes) return { standard: document, segments: [] };

  const frame = sizeOf(new Map());
  const sized = [...document.properties].map((entry) => ({ entry, size: sizeOf(new Map([entry])) - frame }));
  const kept: XmpFields = new Map();
  const moved: XmpFields = new Map();
  let total = frame;
  for (const { entry, size } of sized.sort((a, b) => a.size - b.size)) {
    total += size;
    (total <= maxPacketBytes ? kept : moved).set(...entry);
  }

  const packet = Buffer.from(formatXmp({ ...document, properties: moved }));
  const digest = createHash('md5').update(packet).digest('hex').toUpperCase();
  const segments: Segment[] = [];
  for (let offset = 0; offset < packet.length; offset += maxPacketBytes) segments.push(segment(packet, digest, offset));
  return { standard: { ...document, properties: kept.set('xmpNote:HasExtendedXMP', digest) }, segments };
}

function segment(packet: Buffer, digest: string, offset: number): Segment {
  const place = Buffer.alloc(8);
  place.writeUInt32BE(packet.length, 0);
  place.writeUInt32BE(offset, 4);
  const piece = packet.subarray(offset, offset + maxPacketBytes);
  return createSegment('extendedXmp', Buffer.from(digest), place, piece);
}
