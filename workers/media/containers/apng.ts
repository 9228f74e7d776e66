import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { bufferSource, type ByteSource } from './byte-source.js';
import { chunksOf, createChunk, dataOf, pngSignature, type PngHeader } from './png.js';

export interface ApngFrame {
  left: number;
  top: number;
  width: number;
  height: number;
  /** In milliseconds. */
  delay: number;
  /** What its rectangle holds when the next frame is drawn. */
  dispose: 'none' | 'background' | 'previous';
  /** It is drawn over what its rectangle holds, and not in place of that. */
  blends: boolean;
  /** Where its data chunks lie in the file. */
  start: number;
  end: number;
}

export interface Apng {
  frames: ApngFrame[];
  /** 0 means for ever. */
  loop: number;
}

const disposals = ['none', 'background', 'previous'] as const;
const maxFrames = 65_535;

/** Lists an APNG's frames. Returns undefined if they break the format's rules, and throws if the file is cut off. */
export function readApng(source: ByteSource, { IHDR, acTL }: PngHeader): Apng | undefined {
  if (IHDR?.length !== 13 || acTL?.length !== 8) return undefined;
  const [width, height, count] = [IHDR.readUInt32BE(0), IHDR.readUInt32BE(4), acTL.readUInt32BE(0)];
  const frames: ApngFrame[] = [];
  let [sequence, hasEnd] = [0, false];
  for (const chunk of chunksOf(source)) {
    const { type, start, end } = chunk;
    hasEnd = type === 'IEND';
    if (type === 'fcTL' || type === 'fdAT') {
      if (end - start < 16 || source.read(start + 8, 4).readUInt32BE() !== sequence++) return undefined;
    }
    // An `IDAT` with no `fcTL` before it is only for viewers that show no animation.
    const current = frames.at(-1);
    if (current && (type === 'IDAT' || type === 'fdAT')) current.end = end;
    if (type !== 'fcTL') continue;
    const frame = end - start === 38 ? frameOf(dataOf(source, chunk), end) : undefined;
    if (!frame || frame.left + frame.width > width || frame.top + frame.height > height) return undefined;
    if (frames.push(frame) > maxFrames) throw new SourceUnsupportedError(`The PNG has over ${maxFrames} frames`);
  }
  const drawn = frames.filter(({ start, end }) => end > start).length;
  if (drawn < count && !hasEnd) {
    throw new SourceCorruptError(`The PNG is cut off after ${drawn} of its ${count} frames`);
  }
  return drawn > 0 && drawn === count && drawn === frames.length ? { frames, loop: acTL.readUInt32BE(4) } : undefined;
}

function frameOf(control: Buffer | undefined, start: number): ApngFrame | undefined {
  const dispose = control && disposals[control.readUInt8(24)];
  if (!control || !dispose) return undefined;
  const [width, height] = [control.readUInt32BE(4), control.readUInt32BE(8)];
  if (width === 0 || height === 0) return undefined;
  return {
    width,
    height,
    left: control.readUInt32BE(12),
    top: control.readUInt32BE(16),
    delay: Math.round((1000 * control.readUInt16BE(20)) / (control.readUInt16BE(22) || 100)),
    dispose,
    blends: control[25] === 1,
    start,
    end: start,
  };
}

/** Makes an ordinary PNG of one frame's rectangle. `header` holds the chunks to put before its pixels. */
export function frameAsPng(source: ByteSource, frame: ApngFrame, { IHDR, ...header }: PngHeader): Buffer {
  const size = Buffer.from(IHDR ?? []);
  size.writeUInt32BE(frame.width, 0);
  size.writeUInt32BE(frame.height, 4);
  const parts = [pngSignature, createChunk('IHDR', size)];
  for (const type of ['iCCP', 'PLTE', 'tRNS'] as const) if (header[type]) parts.push(createChunk(type, header[type]));

  const stored = bufferSource(source.read(frame.start, frame.end - frame.start));
  for (const chunk of chunksOf(stored, 0)) {
    if (chunk.type !== 'IDAT' && chunk.type !== 'fdAT') continue;
    const data = dataOf(stored, chunk);
    if (!data) throw new SourceCorruptError('The PNG is damaged: a frame has the wrong checksum');
    parts.push(createChunk('IDAT', data.subarray(chunk.type === 'fdAT' ? 4 : 0)));
  }
  return Buffer.concat([...parts, createChunk('IEND')]);
}
