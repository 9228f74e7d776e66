export const resourceIds = {
  resolution: 1005,
  iptc: 1028,
  profile: 1039,
  transparentIndex: 1047,
  versionInfo: 1057,
  exif: 1058,
  xmp: 1060,
};

const even = (length: number): number => length + (length % 2);

/** Photoshop's image resources, by id. They stop at the first that does not fit. */
export function parseResources(section: Buffer): Map<number, Buffer> {
  const resources = new Map<number, Buffer>();
  for (let at = 0; at + 12 <= section.length;) {
    const lengthAt = at + 6 + even(1 + section.readUInt8(at + 6));
    if (lengthAt + 4 > section.length) break;
    const length = section.readUInt32BE(lengthAt);
    resources.set(section.readUInt16BE(at + 4), section.subarray(lengthAt + 4, lengthAt + 4 + length));
    at = lengthAt + 4 + even(length);
  }
  return resources;
}
