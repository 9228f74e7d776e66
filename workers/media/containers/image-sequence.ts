import type { ByteSource } from './byte-source.js';

interface Box {
  start: number;
  end: number;
}

const maxBoxes = 256;

/** The contents of the first box of a type among the children of `parent`. */
function childOf(source: ByteSource, parent: Box, type: string): Box | undefined {
  for (let at = parent.start, count = 0; at + 16 <= parent.end && count < maxBoxes; count++) {
    const header = source.read(at, 16);
    const stated = header.readUInt32BE(0);
    // A size of 1 means that 64 bits follow, and 0 that the box runs to the end.
    const size = stated === 1 ? Number(header.readBigUInt64BE(8)) : stated || parent.end - at;
    if (header.toString('latin1', 4, 8) === type) {
      return { start: at + (stated === 1 ? 16 : 8), end: Math.min(at + size, parent.end) };
    }
    at += size;
  }
  return undefined;
}

/** Counts the frames of the first track of an AVIF or HEIC. A still picture has no track, and gives 0. */
export function countSequenceFrames(source: ByteSource): number {
  let box: Box | undefined = { start: 0, end: source.size };
  for (const type of ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsz']) box &&= childOf(source, box, type);
  return box && box.start + 12 <= box.end ? source.read(box.start + 8, 4).readUInt32BE() : 0;
}
