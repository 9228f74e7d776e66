import { writeFile } from 'node:fs/promises';
import { batchWorker, ClientError, serializeXmp, SourceCorruptError } from 'renditor/worker';
import sharp from 'sharp';
import { detectFaces } from './detect.js';

/** A crop shows the faces at about this share of its width or height, where the image allows. */
const faceShare = 0.5;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** The window of the given shape that frames all the faces, within the image. */
function windowAround(faces, size, aspect) {
  const left = Math.min(...faces.map(({ x }) => x));
  const top = Math.min(...faces.map(({ y }) => y));
  const right = Math.max(...faces.map(({ x, width }) => x + width));
  const bottom = Math.max(...faces.map(({ y, height }) => y + height));
  const wanted = Math.max(right - left, (bottom - top) * aspect) / faceShare;
  const width = Math.max(1, Math.floor(Math.min(wanted, size.width, size.height * aspect)));
  const height = clamp(Math.round(width / aspect), 1, size.height);
  return {
    left: clamp(Math.round((left + right - width) / 2), 0, size.width - width),
    top: clamp(Math.round((top + bottom - height) / 2), 0, size.height - height),
    width,
    height,
  };
}

async function writeCrop(source, rendition, { size, faces }) {
  const { instructions } = rendition;
  const width = Number(instructions.width ?? instructions.height ?? 300);
  const height = Number(instructions.height ?? width);
  if (![width, height].every((side) => Number.isInteger(side) && side >= 1 && side <= 8000)) {
    throw new ClientError(
      'width and height must be whole numbers from 1 to 8000',
      'InstructionError',
      'BadInstruction',
    );
  }
  const image = sharp(source.path, { autoOrient: true });
  if (faces.length) image.extract(windowAround(faces, size, width / height)).resize(width, height);
  else image.resize(width, height, { position: sharp.strategy.entropy });
  await image.png().toFile(rendition.path);
  rendition.postProcess = { skippedProcessing: true };
}

function writeXmp(rendition, { faces }) {
  const bounds = faces.map(({ x, y, width, height }) => ({
    'faces:x': x,
    'faces:y': y,
    'faces:width': width,
    'faces:height': height,
  }));
  const properties = { 'faces:count': faces.length, 'faces:bounds': bounds };
  return writeFile(
    rendition.path,
    serializeXmp(properties, { namespaces: { faces: 'https://example.com/ns/faces/' } }),
  );
}

// A batch worker, so that one detection serves all of a job's renditions.
export const main = batchWorker(
  async (source, renditions) => {
    const found = await detectFaces(source.path).catch((error) => {
      throw new SourceCorruptError(`The source is not a readable image: ${error.message}`);
    });
    for (const rendition of renditions) {
      const writing = /^(xmp|xml)$/i.test(rendition.instructions.fmt)
        ? writeXmp(rendition, found)
        : writeCrop(source, rendition, found);
      await writing.catch((error) => rendition.fail(error));
    }
  },
  { supportedRenditionFormats: ['png'] },
);
