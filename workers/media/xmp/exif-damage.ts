import { openExif, pointerTags } from '../containers/exif.js';
import { numbersOf, type TiffFields } from '../containers/tiff.js';
import { coordinateFields, dateFields, gpsFields, imageFields, photoFields } from './exif-fields.js';

const mainTags = new Set([
  ...[...imageFields, ...photoFields, ...dateFields].map(([tag]) => tag),
  ...[pointerTags.photo, pointerTags.gps],
]);
const gpsTags = new Set([...gpsFields, ...coordinateFields].map(([tag]) => tag));

const entryBytes = 12;

/**
 * Says what `exifToXmp` cannot read of an EXIF block, if anything. Damage to maker notes, the thumbnail and other fields
 * that have no XMP form is common in photos that have been edited, and costs nothing.
 */
export function exifDamage(block: Buffer): string | undefined {
  const start = block.toString('latin1', 0, 16).search(/II\*\0|MM\0\*/);
  if (start < 0 || start + 8 > block.length) {
    return block.some((byte) => byte !== 0) ? 'the EXIF has no valid header' : undefined;
  }
  const [reader, tiff] = [openExif(block), block.subarray(start)];
  const numberAt = (at: number, size: number) =>
    reader.littleEndian ? tiff.readUIntLE(at, size) : tiff.readUIntBE(at, size);

  function damageIn(offset: number | undefined, read: TiffFields | undefined, wanted: Set<number>) {
    // A pointer of zero means that there is no such directory.
    if (!offset) return undefined;
    const isInside = Number.isInteger(offset) && offset >= 8 && offset + 2 <= tiff.length;
    const end = isInside ? offset + 2 + numberAt(offset, 2) * entryBytes : Infinity;
    if (end > tiff.length) return 'a directory of the EXIF is cut off or misplaced';
    for (let at = offset + 2; at < end; at += entryBytes) {
      const [tag, count] = [numberAt(at, 2), numberAt(at + 4, 4)];
      if (count > 0 && wanted.has(tag) && !read?.has(tag)) {
        return `the EXIF field 0x${tag.toString(16).padStart(4, '0')} cannot be read`;
      }
    }
    return undefined;
  }

  const first = reader.page();
  const damageInChild = (pointer: number, wanted: Set<number>) =>
    damageIn(numbersOf(first.get(pointer))[0], reader.children(first, pointer)[0], wanted);
  return (
    damageIn(numberAt(4, 4), first, mainTags) ??
    damageInChild(pointerTags.photo, mainTags) ??
    damageInChild(pointerTags.gps, gpsTags)
  );
}
