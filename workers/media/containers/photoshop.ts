export const resourceIds = {
  resolution: 1005,
  iptc: 1028,
  profile: 1039,
  transparentIndex: 1047,
  versionInfo: 1057,
  exif: 1058,
  xmp: 1060,
  pixelAspect: 1064,
  clippingPathName: 2999,
};

const even = (length: number): number => length + (length % 2);

/** Lists the image resources of a PSD, a TIFF or a JPEG's APP13 segments. Reading stops at a truncated resource. */
export function* listResources(section: Buffer): Generator<{ id: number; name: Buffer; data: Buffer }> {
  for (let at = 0; at + 12 <= section.length;) {
    // A resource has a signature, an id, a name as a Pascal string, a length and its data.
    const nameLength = section.readUInt8(at + 6);
    const lengthAt = at + 6 + even(1 + nameLength);
    if (lengthAt + 4 > section.length) break;
    const length = section.readUInt32BE(lengthAt);
    yield {
      id: section.readUInt16BE(at + 4),
      name: section.subarray(at + 7, at + 7 + nameLength),
      data: section.subarray(lengthAt + 4, lengthAt + 4 + length),
    };
    at = lengthAt + 4 + even(length);
  }
}

/** Returns the data of image resources by id. If an id occurs twice, the first counts. */
export function parseResources(section: Buffer): Map<number, Buffer> {
  const resources = new Map<number, Buffer>();
  for (const { id, data } of listResources(section)) if (!resources.has(id)) resources.set(id, data);
  return resources;
}

/** Returns the IPTC datasets in a block, which is either the datasets themselves or image resources that hold them. */
export function iptcDatasetsIn(block: Buffer): Buffer | undefined {
  return block[0] === 0x1c ? block : parseResources(block).get(resourceIds.iptc);
}
