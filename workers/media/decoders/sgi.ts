import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Size } from '../imaging/geometry.js';
import { checkPixels, type Picture, type Workspace } from '../imaging/picture.js';
import { writePixelFile } from '../imaging/pixel-file.js';
import { bandsOf, withByteReader, type ByteReader } from './byte-reader.js';
import { openPixelFile } from './raster.js';

interface SgiHeader extends Size {
  runLength: boolean;
  sampleBytes: number;
  channels: number;
}

/** The samples of one stored row. Rows are stored from the bottom up, one whole channel after another. */
type ReadRow = (index: number) => Promise<Buffer>;

const headerBytes = 512;

export function openSgi(path: string, workspace: Workspace): Promise<Picture> {
  return withByteReader(path, 'SGI image', async (file) => {
    const header = await readSgiHeader(file);
    checkPixels(header, workspace);
    const { width, height, channels, sampleBytes } = header;
    const readRow = header.runLength ? await packedRows(file, header) : plainRows(file, header);
    const kind = channels > 2 ? 'rgb' : 'grey';
    const decoded = await writePixelFile(workspace.directory, { width, height, channels, kind }, async (write) => {
      for (const { top, rows } of bandsOf(height, width * channels, workspace.signal)) {
        const band = Buffer.allocUnsafe(rows * width * channels);
        for (let row = 0; row < rows; row++) {
          for (let channel = 0; channel < channels; channel++) {
            const samples = await readRow(channel * height + height - 1 - top - row);
            // Every output has 8 bits, so a wider sample gives its high byte.
            for (let x = 0; x < width; x++)
              band[(row * width + x) * channels + channel] = samples[x * sampleBytes] ?? 0;
          }
        }
        await write(top, band);
      }
    });
    return openPixelFile(decoded, 'SGI image');
  });
}

async function readSgiHeader(file: ByteReader): Promise<SgiHeader> {
  const header = await file.read(0, headerBytes);
  const dimensions = header.readUInt16BE(4);
  const width = header.readUInt16BE(6);
  const height = dimensions > 1 ? header.readUInt16BE(8) : 1;
  const channels = dimensions > 2 ? header.readUInt16BE(10) : 1;
  if (width * height * channels === 0) throw new SourceCorruptError('The SGI image is damaged: it has no pixels');
  if (channels > 4 || header.readUInt32BE(104) !== 0) {
    throw new SourceUnsupportedError('An SGI image with a colour map or more than four channels is not supported');
  }
  return { width, height, channels, runLength: header[2] === 1, sampleBytes: header.readUInt8(3) };
}

function plainRows(file: ByteReader, { width, height, channels, sampleBytes }: SgiHeader): ReadRow {
  const rowBytes = width * sampleBytes;
  file.require(headerBytes + channels * height * rowBytes);
  return (index) => file.read(headerBytes + index * rowBytes, rowBytes);
}

async function packedRows(file: ByteReader, header: SgiHeader): Promise<ReadRow> {
  const tableBytes = 4 * header.channels * header.height;
  const offsets = await file.read(headerBytes, tableBytes);
  const lengths = await file.read(headerBytes + tableBytes, tableBytes);
  const maxRowBytes = (2 * header.width + 1) * header.sampleBytes;
  return async (index) => {
    const length = Math.min(lengths.readUInt32BE(4 * index), maxRowBytes);
    return unpack(await file.read(offsets.readUInt32BE(4 * index), length), header);
  };
}

function unpack(packed: Buffer, { width, sampleBytes }: SgiHeader): Buffer {
  const row = Buffer.alloc(width * sampleBytes);
  for (let from = 0, to = 0; to < row.length;) {
    const control = packed[from + sampleBytes - 1] ?? 0;
    const runBytes = (control & 0x7f) * sampleBytes;
    const start = from + sampleBytes;
    from = start + (control & 0x80 ? runBytes : sampleBytes);
    if (runBytes === 0 || from > packed.length || to + runBytes > row.length) {
      throw new SourceCorruptError('The SGI image is damaged: a row has the wrong length');
    }
    row.fill(packed.subarray(start, from), to, to + runBytes);
    to += runBytes;
  }
  return row;
}
