import sharp from 'sharp';

/** A picture with gradients and detail, different for each seed. Its left half is red and its right half blue. */
export function generatedPhoto(width: number, height: number, seed = 0) {
  const pixels = Buffer.alloc(width * height * 3);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const detail = (x * 7 + y * 13 + seed * 31) % 40;
      pixels[at++] = x < width / 2 ? 200 + detail : detail;
      pixels[at++] = ((y * 60) / height + seed) % 60;
      pixels[at++] = x < width / 2 ? detail : 200 + detail;
    }
  }
  return sharp(pixels, { raw: { width, height, channels: 3 } });
}
