import sharp from 'sharp';
import type { Rig } from '../rig.js';
import { direct, encodeDirectly } from './peers.js';
import { images, type Row } from './work.js';

async function psnr(one: Buffer, other: Buffer): Promise<number> {
  const [a, b] = (await Promise.all([one, other].map((file) => sharp(file).removeAlpha().raw().toBuffer()))) as [
    Buffer,
    Buffer,
  ];
  if (a.length !== b.length) throw new Error('A rendition has another size than the direct resize');
  const squares = a.reduce((sum, value, at) => sum + (value - (b[at] ?? 0)) ** 2, 0);
  return 10 * Math.log10(255 ** 2 / (squares / a.length));
}

/** Compares what the last photo run stored with a direct resize of each original. */
export async function compareQuality({ store }: Rig, photos: Buffer[]): Promise<Row[]> {
  const decibels = [];
  const lossless = [];
  const sizes = [];
  for (const [n, photo] of photos.entries()) {
    for (const image of images) {
      const ours = store.blobs.get(`${n}/${image.name}`) ?? Buffer.alloc(0);
      const reference = await encodeDirectly(photo, image);
      decibels.push(await psnr(ours, reference));
      lossless.push(await psnr(ours, await direct(photo, image).png().toBuffer()));
      sizes.push((100 * ours.length) / reference.length);
    }
  }
  return [
    ['Lowest PSNR against the file of a direct resize', `${Math.min(...decibels).toFixed(1)} dB`],
    ['Lowest PSNR against its pixels before encoding', `${Math.min(...lossless).toFixed(1)} dB`],
    ['File size against a direct resize', `${Math.min(...sizes).toFixed(0)}% to ${Math.max(...sizes).toFixed(0)}%`],
  ];
}
