// CommonJS on Adobe's module names, as a worker for Asset Compute is written.
const { worker } = require('@adobe/asset-compute-sdk');
const { ClientError, SourceCorruptError } = require('@adobe/asset-compute-commons');
const sharp = require('sharp');

function numberFrom(instructions, name, { fallback, least, most }) {
  const value = Number(instructions[name] ?? fallback);
  if (value >= least && value <= most) return value;
  throw new ClientError(`${name} must be a number from ${least} to ${most}`, 'InstructionError', 'BadInstruction');
}

async function circleCrop(source, rendition) {
  const { instructions } = rendition;
  const size = Math.round(numberFrom(instructions, 'size', { fallback: 400, least: 1, most: 4000 }));
  const brightness = numberFrom(instructions, 'brightness', { fallback: 0, least: -1, most: 1 });
  const gain = 1 + numberFrom(instructions, 'contrast', { fallback: 0, least: -1, most: 1 });

  const radius = size / 2;
  const mask = `<svg width="${size}" height="${size}"><circle cx="${radius}" cy="${radius}" r="${radius}"/></svg>`;
  let square;
  try {
    square = await sharp(source.path, { autoOrient: true })
      .resize(size, size)
      .toColourspace('srgb')
      // Contrast turns about middle grey, and brightness shifts every level.
      .linear(gain, 128 * (1 - gain) + 255 * brightness)
      .png({ compressionLevel: 0 })
      .toBuffer();
  } catch (error) {
    throw new SourceCorruptError(`The source is not a readable image: ${error.message}`);
  }
  await sharp(square)
    .composite([{ input: Buffer.from(mask), blend: 'dest-in' }])
    .png()
    .toFile(rendition.path);

  // This worker writes only PNG. The host converts that to the requested format, and applies quality and the rest.
  rendition.postProcess = true;
}

exports.main = worker(circleCrop, { supportedRenditionFormats: ['png'] });
