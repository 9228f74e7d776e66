export const iptcResource = 0x0404;

/** One of the image resources that Photoshop stores in a JPEG's APP13 segments, by its number. */
export function findResource(resources: Buffer, wanted: number): Buffer | undefined {
  const even = (length: number) => length + (length % 2);
  let at = 0;
  while (at + 12 <= resources.length) {
    const sizeAt = at + 6 + even(1 + resources.readUInt8(at + 6));
    if (sizeAt + 4 > resources.length) break;
    const size = resources.readUInt32BE(sizeAt);
    if (resources.readUInt16BE(at + 4) === wanted) return resources.subarray(sizeAt + 4, sizeAt + 4 + size);
    at = sizeAt + 4 + even(size);
  }
  return undefined;
}
