import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import sharp from 'sharp';

const require = createRequire(import.meta.url);
const faceApi = require('@vladmandic/face-api/dist/face-api.node-wasm.js');
const { tf } = faceApi;

// The process stays warm, so the model, which ships inside the npm package, is loaded once for many jobs.
await tf.setBackend('wasm');
await faceApi.nets.ssdMobilenetv1.loadFromDisk(join(dirname(require.resolve('@vladmandic/face-api')), '../model'));

/** The side of the square that the model looks at. */
const modelSide = 512;

/** The size of the upright image, and the boxes of its faces in its pixels, from left to right. */
export async function detectFaces(path) {
  const image = sharp(path, { autoOrient: true });
  const { autoOrient: size } = await image.metadata();
  const { data, info } = await image
    .resize(modelSide, modelSide, { fit: 'inside' })
    .flatten({ background: 'white' })
    .toColourspace('srgb')
    .raw()
    .toBuffer({ resolveWithObject: true });

  const pixels = tf.tensor3d(data, [info.height, info.width, 3], 'int32');
  try {
    const found = await faceApi.detectAllFaces(pixels, new faceApi.SsdMobilenetv1Options({ minConfidence: 0.5 }));
    const faces = found.map(({ relativeBox: box }) => ({
      x: Math.round(box.x * size.width),
      y: Math.round(box.y * size.height),
      width: Math.round(box.width * size.width),
      height: Math.round(box.height * size.height),
    }));
    return { size, faces: faces.sort((a, b) => a.x - b.x) };
  } finally {
    pixels.dispose();
  }
}
