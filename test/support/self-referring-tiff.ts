export const subDirectoriesTag = 0x14a;

/** One directory of 1,024 fields that share 1,024 rationals. Its eight sub-directories and its next page are itself. */
export function selfReferringTiff() {
  const offsetsAt = 10 + 1024 * 12 + 4;
  const rationalsAt = offsetsAt + 8 * 4;
  const tiff = Buffer.alloc(rationalsAt + 1024 * 8);
  tiff.write('MM\0*\0\0\0\x08\x04\0', 'latin1');
  for (let index = 0; index < 1024; index++) {
    const [tag, type, count, offset] =
      index === 0 ? [subDirectoriesTag, 4, 8, offsetsAt] : [1000 + index, 5, 1024, rationalsAt];
    [tag * 0x10000 + type, count, offset].forEach((word, at) => tiff.writeUInt32BE(word, 10 + 12 * index + 4 * at));
  }
  for (let at = offsetsAt - 4; at < rationalsAt; at += 4) tiff.writeUInt32BE(8, at);
  for (let at = rationalsAt; at < tiff.length; at += 8) tiff.writeBigUInt64BE((6n << 32n) + 4n, at);
  return tiff;
}
