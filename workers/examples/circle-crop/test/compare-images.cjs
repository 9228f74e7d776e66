// Encoders differ a little between versions and processors, so images are compared by their pixels.
const assert = require('node:assert/strict');
const sharp = require('sharp');

async function read(path) {
  const { format, width, height } = await sharp(path).metadata();
  return { shape: { format, width, height }, pixels: await sharp(path).raw().toBuffer() };
}

Promise.all(process.argv.slice(2).map(read)).then(([expected, actual]) => {
  assert.deepEqual(actual.shape, expected.shape);
  const total = expected.pixels.reduce((sum, level, index) => sum + Math.abs(level - actual.pixels[index]), 0);
  assert.ok(total / expected.pixels.length < 3, 'the pixels differ');
});
