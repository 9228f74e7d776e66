import type { Size } from '../imaging/geometry.js';
import { parseResources } from '../containers/photoshop.js';
import type { ByteReader } from './byte-reader.js';

export interface PsdHeader extends Size {
  /** PSB, in which some lengths take twice the bytes. */
  isLarge: boolean;
  channels: number;
  depth: number;
  mode: number;
}

export interface PsdSections {
  /** 256 reds, then greens, then blues. */
  palette: Buffer;
  resourceSection: Buffer;
  resources: Map<number, Buffer>;
  /** Whether the first channel past the colours is the merged image's transparency, and not a saved selection. */
  isTransparent: boolean;
  /** Where the merged image starts. */
  merged: number;
}

const headerBytes = 26;

export async function readPsdHeader(file: ByteReader): Promise<PsdHeader> {
  const header = await file.read(0, headerBytes);
  return {
    isLarge: header.readUInt16BE(4) === 2,
    channels: header.readUInt16BE(12),
    height: header.readUInt32BE(14),
    width: header.readUInt32BE(18),
    depth: header.readUInt16BE(22),
    mode: header.readUInt16BE(24),
  };
}

/** A section that starts with its length. */
async function sectionAt(file: ByteReader, position: number, isWide = false) {
  const field = await file.read(position, isWide ? 8 : 4);
  const length = isWide ? Number(field.readBigUInt64BE()) : field.readUInt32BE();
  const start = position + field.length;
  return { start, length, end: start + length };
}

export async function readPsdSections(file: ByteReader, { isLarge }: PsdHeader): Promise<PsdSections> {
  const colours = await sectionAt(file, headerBytes);
  const resources = await sectionAt(file, colours.end);
  const layers = await sectionAt(file, resources.end, isLarge);
  file.require(layers.end);
  const resourceSection = await file.read(resources.start, resources.length);
  return {
    palette: await file.read(colours.start, Math.min(colours.length, 3 * 256)),
    resourceSection,
    resources: parseResources(resourceSection),
    isTransparent: layers.length > 0 && (await hasTransparency(file, layers, isLarge)),
    merged: layers.end,
  };
}

/** Photoshop writes a few dozen, and each one costs two reads. */
const maxTaggedBlocks = 1000;
const wideInPsb = /^(LMsk|Lr16|Lr32|Layr|Mt16|Mt32|Mtrn|Alph|FMsk|lnk2|lnk3|lnkE|FEid|FXid|PxSD)$/;

/** A negative layer count marks merged transparency. At 16 bits the count, or a marker, is in a tagged block. */
async function hasTransparency(file: ByteReader, layers: { start: number; end: number }, isLarge: boolean) {
  const countAt = async (position: number) => (await file.read(position, 2)).readInt16BE();
  const records = await sectionAt(file, layers.start, isLarge);
  if (records.length > 0) return (await countAt(records.start)) < 0;
  if (records.end + 4 > layers.end) return false;

  let at = (await sectionAt(file, records.end)).end;
  for (let count = 0; count < maxTaggedBlocks && at + 12 <= layers.end; count++) {
    const name = (await file.read(at, 8)).toString('latin1');
    if (!/^8B(IM|64)/.test(name)) break;
    const key = name.slice(4);
    if (/^Mt(rn|16|32)$/.test(key)) return true;
    const block = await sectionAt(file, at + 8, isLarge && wideInPsb.test(key));
    if (/^(Lr16|Lr32|Layr)$/.test(key) && block.length > 0 && (await countAt(block.start)) < 0) return true;
    at = block.start + Math.ceil(block.length / 4) * 4;
  }
  return false;
}
