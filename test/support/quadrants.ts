import sharp from 'sharp';

export const [red, green, blue, yellow] = [
  [220, 30, 30],
  [30, 180, 60],
  [40, 60, 210],
  [240, 220, 40],
];
export const white = [255, 255, 255];
export const upright = [red, green, blue, yellow];

/** Red and green above blue and yellow, so that any turn or mirror shows. */
export function quadrants(width = 120, height = 80, colours = upright) {
  const data = Buffer.alloc(width * height * colours[0].length);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const quadrant = (pixel % width < width / 2 ? 0 : 1) + (pixel / width < height / 2 ? 0 : 2);
    data.set(colours[quadrant], pixel * colours[0].length);
  }
  return sharp(data, { raw: { width, height, channels: colours[0].length } });
}
