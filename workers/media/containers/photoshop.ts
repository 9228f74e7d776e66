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

/**
 * Reads the image resources of a PSD, or of a JPEG's APP13 segments, by id. Reading stops at a truncated resource. If an
 * id occurs twice, the first counts.
 */
export function parseResources(section: Buffer): Map<number, Buffer> {
  const resources = new Map<number, Buffer>();
  for (let at = 0; at + 12 <= section.length;) {
    // A resource has a signature, an id, a name as a Pascal string, a length and its data.
    const lengthAt = at + 6 + even(1 + section.readUInt8(at + 6));
    if (lengthAt + 4 > section.length) break;
    const length = section.readUInt32BE(lengthAt);
    const id = section.readUInt16BE(at + 4);
    if (!resources.has(id)) resources.set(id, section.subarray(lengthAt + 4, lengthAt + 4 + length));
    at = lengthAt + 4 + even(length);
  }
  return resources;
}

/** Returns the IPTC datasets in a block, which is either the datasets themselves or image resources that hold them. */
export function iptcDatasetsIn(block: Buffer): Buffer | undefined {
  return block[0] === 0x1c ? block : parseResources(block).get(resourceIds.iptc);
}
