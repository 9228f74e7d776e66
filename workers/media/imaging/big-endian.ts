/** The values as 32-bit big-endian integers, as ICC and EXIF store them. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32BE(Math.round(value) >>> 0, 4 * index));
  return bytes;
}
