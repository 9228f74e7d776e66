import sharp from 'sharp';

const [width, height] = [2400, 1600];

function ridge(level: number, colour: string, seed: number) {
  const heightAt = (x: number) =>
    [1, 2.3, 5.1, 11.7, 23].reduce(
      (sum, pitch) => sum + (Math.sin((x / 420) * pitch + seed * pitch) * 110) / pitch,
      level,
    );
  const points = Array.from({ length: 241 }, (_, step) => `${step * 10},${heightAt(step * 10).toFixed(1)}`);
  return `<polygon points="0,${height} ${points.join(' ')} ${width},${height}" fill="${colour}"/>`;
}

/** A generated sunset over hills: a JPEG of 2400 × 1600 whose EXIF names a creator. */
export function landscape(creator = 'Renditor'): Promise<Buffer> {
  const hills = ['#d9728a', '#a4548c', '#693f85', '#3a2c69', '#1d1a45'];
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">
    <linearGradient id="sky" x2="0" y2="1">
      <stop stop-color="#4340a8"/><stop offset=".3" stop-color="#e87f92"/><stop offset=".55" stop-color="#ffd08a"/>
    </linearGradient>
    <rect width="100%" height="100%" fill="url(#sky)"/>
    <circle cx="1480" cy="640" r="170" fill="#fff3d1"/>
    ${hills.map((colour, index) => ridge(820 + index * 155, colour, index * 1.9 + 0.6)).join('')}
  </svg>`;
  return sharp(Buffer.from(svg))
    .withExif({ IFD0: { Artist: creator, ImageDescription: 'Sunset over hills', Copyright: 'CC0' } })
    .jpeg({ quality: 95 })
    .toBuffer();
}
