import { quadrants } from './quadrants.js';

const typeBytes = { 1: 1, 2: 1, 3: 2, 4: 4, 10: 4 };
const directoryRoom = 512;

/** A TIFF directory and its values, in a block of fixed size that is to lie at `offset`. */
function directory(offset: number, fields: [tag: number, type: number, values: number[]][]) {
  const block = Buffer.alloc(directoryRoom);
  block.writeUInt16LE(fields.length);
  let spill = 2 + 12 * fields.length + 4;
  for (const [index, [tag, type, values]] of fields.entries()) {
    const [entry, size] = [2 + 12 * index, typeBytes[type]];
    block.writeUInt16LE(tag, entry);
    block.writeUInt16LE(type, entry + 2);
    block.writeUInt32LE(type === 10 ? values.length / 2 : values.length, entry + 4);
    const at = size * values.length <= 4 ? entry + 8 : spill;
    if (at === spill) block.writeUInt32LE(offset + spill, entry + 8);
    if (at === spill) spill += size * values.length;
    values.forEach((value, nth) => block[value < 0 ? 'writeIntLE' : 'writeUIntLE'](value, at + nth * size, size));
  }
  return block;
}

const xyzToSrgb = [32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570];

/** A DNG of 600 x 400 linear sRGB pixels in four `colours`, with a JPEG `preview` of 150 x 100. */
export async function dng(colours: number[][], preview: Buffer, orientation: number) {
  const sensor = Buffer.from(
    Uint16Array.from(await quadrants(600, 400, colours).raw().toBuffer(), (it) => it * 257).buffer,
  );
  const [second, previewAt] = [8 + directoryRoom, 8 + 2 * directoryRoom];
  const image = (type, [width, height], bits, compression, photometric, at) => [
    [254, 4, [type]],
    [256, 4, [width]],
    [257, 4, [height]],
    [258, 3, [bits, bits, bits]],
    [259, 3, [compression]],
    [262, 3, [photometric]],
    [273, 4, [at]],
  ];
  const strip = (bytes) => [
    [277, 3, [3]],
    [279, 4, [bytes.length]],
  ];
  return Buffer.concat([
    Buffer.from('II*\0\x08\0\0\0', 'latin1'),
    directory(8, [
      ...image(1, [150, 100], 8, 7, 6, previewAt + sensor.length),
      [274, 3, [orientation]],
      ...strip(preview),
      [330, 4, [second]],
      [50706, 1, [1, 4, 0, 0]],
      [50708, 2, [...Buffer.from('Test camera\0')]],
      [50721, 10, xyzToSrgb.flatMap((it) => [it, 10_000])],
      [50728, 10, [1, 1, 1, 1, 1, 1]],
    ]),
    directory(second, [...image(0, [600, 400], 16, 1, 34892, previewAt), ...strip(sensor)]),
    sensor,
    preview,
  ]);
}
