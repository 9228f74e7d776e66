// The fields outside XMP and IPTC that hold the same thing as an XMP property, by ExifTool's names for them.
import type { Tags } from './exiftool.js';
import { dateParts, textsIn, type XmpFields } from './model.js';

/** A tag and its new raw value. An empty value deletes the tag. */
export type Assignment = readonly [tag: string, value: string | Buffer];

/** Makes a field's value from the texts of a property. It gives an empty one for texts that the field cannot hold. */
type Spelling = (texts: string[]) => string | Buffer;

const text = (texts: string[]) => texts.join('; ');
const matching = (pattern: RegExp) => (texts: string[]) => pattern.exec(texts[0] ?? '')?.[0] ?? '';
const whole = matching(/^\d{1,4}$|^[1-5]\d{4}$/);
const fraction = matching(/^\d{1,9}([./]\d{1,9})?$/);

/** The Metadata Working Group quotes a name that could be taken for two. */
const names = (texts: string[]) => text(texts.map((it) => (/^"|; /.test(it) ? `"${it.replaceAll('"', '""')}"` : it)));

/**
 * ExifTool converts these fields to UCS-2, which cannot hold an emoji. Given each half of a surrogate pair as a
 * character of its own, it writes the right UTF-16.
 */
const utf16 = (separator: string) => (texts: string[]) =>
  Buffer.concat(
    texts
      .join(separator)
      .split(/([\ud800-\udfff])/)
      .map((part, index) => {
        const unit = part.charCodeAt(0);
        return index % 2 ? Buffer.of(0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)) : Buffer.from(part);
      }),
  );
const wide = utf16('; ');

/** EXIF leaves the unknown parts of a date blank. */
function exifDate([date]: string[]): string {
  const { year, month, date: day, time } = dateParts(date);
  return year && `${year}:${month || '  '}:${day || '  '} ${time || '  :  :  '}`;
}

/** A PDF leaves them off. */
function pdfDate([date]: string[]): string {
  const { year, month, date: day, time, zone } = dateParts(date);
  return `${[year, month, day].filter(Boolean).join(':')} ${time}${zone}`.trim();
}

const subseconds = ([date]: string[]) => dateParts(date).fraction;
const zone = ([date]: string[]) => dateParts(date).zone;

/** XMP has `48,51.4962N` or `48,51,30N`. People also type signed degrees. */
function signedDegrees([coordinate = '']: string[]): string {
  const [, sign, degrees, minutes = 0, seconds = 0, side = ''] =
    /^(-?)([\d.]+)(?:,([\d.]+))?(?:,([\d.]+))?\s*([NSEW]?)$/i.exec(coordinate) ?? [];
  const total = Number(degrees) + Number(minutes) / 60 + Number(seconds) / 3600;
  return total <= 180 ? `${sign || /[SW]/i.test(side) ? '-' : ''}${total.toFixed(9)}` : '';
}

const degrees = (texts: string[]) => signedDegrees(texts).replace('-', '');
const hemisphere = (sides: string) => (texts: string[]) =>
  signedDegrees(texts) && sides.charAt(signedDegrees(texts).startsWith('-') ? 1 : 0);
const flag = ([value = '']: string[]) => ({ true: '1', false: '0' })[value.toLowerCase()] ?? '';

const quickTime = (...tags: string[]) =>
  ['ItemList', 'UserData', 'Keys'].flatMap((group) => tags.map((tag) => `${group}:${tag}`));

/** A tag that ends in `+` is added to a file that has EXIF, or to a PDF. The others change only where they exist. */
const twins: readonly (readonly [property: string, spelling: Spelling, ...tags: string[]])[] = [
  ['dc:title', text, 'PNG:Title', 'PostScript:Title', ...quickTime('Title')],
  ['dc:title', wide, 'PDF:Title+', 'EXIF:XPTitle'],
  ['dc:description', text, 'EXIF:ImageDescription+', 'PNG:Description', 'PostScript:Subject'],
  ['dc:description', text, ...quickTime('Description')],
  ['dc:description', wide, 'PDF:Subject+', 'EXIF:XPSubject'],
  ['dc:creator', names, 'EXIF:Artist+'],
  ['dc:creator', text, 'PNG:Author', 'PNG:Artist', 'PostScript:Author', 'PostScript:For'],
  ['dc:creator', text, ...quickTime('Author', 'Artist')],
  ['dc:creator', wide, 'PDF:Author+', 'EXIF:XPAuthor'],
  ['dc:rights', text, 'EXIF:Copyright+', 'PNG:Copyright', 'PostScript:Copyright', ...quickTime('Copyright')],
  ['dc:subject', utf16(';'), 'EXIF:XPKeywords'],
  // Apple's programs repeat a PDF's keywords in a list of their own, and do without it.
  ['dc:subject', () => '', 'PDF:AppleKeywords'],
  ['pdf:Keywords', text, 'PostScript:Keywords', 'Keys:Keywords'],
  ['pdf:Keywords', wide, 'PDF:Keywords+'],
  ['pdf:Producer', wide, 'PDF:Producer+'],
  ['xmp:CreatorTool', text, 'EXIF:Software', 'PNG:Software'],
  ['xmp:CreatorTool', wide, 'PDF:Creator+'],
  ['xmp:Rating', matching(/^[0-5](?=(\.0*)?$)/), 'EXIF:Rating'],
  ['xmp:Rating', ([stars]) => ['0', '1', '25', '50', '75', '99'][Number(stars)] ?? '', 'EXIF:RatingPercent'],
  ['xmpRights:Marked', flag, 'Photoshop:CopyrightFlag'],
  ['xmpRights:WebStatement', text, 'Photoshop:URL'],

  ['exif:DateTimeOriginal', exifDate, 'EXIF:DateTimeOriginal+'],
  ['exif:DateTimeOriginal', subseconds, 'EXIF:SubSecTimeOriginal+'],
  ['exif:DateTimeOriginal', zone, 'EXIF:OffsetTimeOriginal+'],
  ['xmp:CreateDate', exifDate, 'EXIF:CreateDate+'],
  ['xmp:CreateDate', subseconds, 'EXIF:SubSecTimeDigitized+'],
  ['xmp:CreateDate', zone, 'EXIF:OffsetTimeDigitized+'],
  ['xmp:CreateDate', pdfDate, 'PDF:CreateDate+'],
  ['xmp:ModifyDate', exifDate, 'EXIF:ModifyDate+'],
  ['xmp:ModifyDate', subseconds, 'EXIF:SubSecTime+'],
  ['xmp:ModifyDate', zone, 'EXIF:OffsetTime+'],
  ['xmp:ModifyDate', pdfDate, 'PDF:ModifyDate+'],

  ['exif:GPSLatitude', degrees, 'EXIF:GPSLatitude+'],
  ['exif:GPSLatitude', hemisphere('NS'), 'EXIF:GPSLatitudeRef+'],
  ['exif:GPSLongitude', degrees, 'EXIF:GPSLongitude+'],
  ['exif:GPSLongitude', hemisphere('EW'), 'EXIF:GPSLongitudeRef+'],
  ['exif:GPSAltitude', fraction, 'EXIF:GPSAltitude'],
  ['exif:GPSAltitudeRef', matching(/^[01]$/), 'EXIF:GPSAltitudeRef'],

  ['exif:UserComment', text, 'EXIF:UserComment'],
  ['exif:UserComment', wide, 'EXIF:XPComment'],
  ['exif:ImageUniqueID', text, 'EXIF:ImageUniqueID'],
  ['exif:ExposureTime', fraction, 'EXIF:ExposureTime'],
  ['exif:FNumber', fraction, 'EXIF:FNumber'],
  ['exif:FocalLength', fraction, 'EXIF:FocalLength'],
  ['exif:ISOSpeedRatings', whole, 'EXIF:ISO'],
  ['tiff:Make', text, 'EXIF:Make'],
  ['tiff:Model', text, 'EXIF:Model'],
  ['exifEX:CameraOwnerName', text, 'EXIF:OwnerName'],
  ['exifEX:BodySerialNumber', text, 'EXIF:SerialNumber'],
  ['exifEX:LensMake', text, 'EXIF:LensMake'],
  ['exifEX:LensModel', text, 'EXIF:LensModel'],
  ['exifEX:LensSerialNumber', text, 'EXIF:LensSerialNumber'],
];

const positionTags = quickTime('GPSCoordinates');

/** The arguments with which ExifTool reads all that `twinAssignments` looks at. */
export const twinTags = [
  ...twins.flatMap(([, , ...tags]) => tags),
  ...[...positionTags, 'ExifByteOrder', 'PDF:PDFVersion'],
].map((tag) => `-${tag.replace('+', '')}`);

/** Returns the edits that give a file's EXIF and native fields the values of the changed properties. */
export function twinAssignments(changes: XmpFields, found: Tags): Assignment[] {
  // ExifTool reports an EXIF field under the name of its directory.
  const exists = (tag: string) =>
    ['IFD0', 'IFD1', 'ExifIFD', 'GPS'].some((name) => found.blocks(tag.replace(/^EXIF/, name)).length > 0);
  // PDF 2.0 keeps these properties in XMP alone.
  const takesNew = (tag: string) =>
    tag.startsWith('PDF:') ? (found.number('PDF:PDFVersion') ?? 2) < 2 : found.text('ExifByteOrder') !== undefined;

  const assignments: Assignment[] = [];
  for (const [property, spelling, ...tags] of twins) {
    if (!changes.has(property)) continue;
    const value = spelling(textsIn(changes.get(property)));
    for (const listed of tags) {
      const tag = listed.replace('+', '');
      if (exists(tag) || (tag !== listed && value.length > 0 && takesNew(tag))) assignments.push([tag, value]);
    }
  }
  for (const tag of positionTags.filter(exists)) {
    const old = found.text(tag)?.split(' ') ?? [];
    const axes = ['exif:GPSLatitude', 'exif:GPSLongitude'];
    const position = axes.map((name, axis) =>
      changes.has(name) ? signedDegrees(textsIn(changes.get(name))) : old[axis],
    );
    if (!axes.some((name) => changes.has(name))) break;
    assignments.push([tag, position.every(Boolean) ? [...position, ...old.slice(2)].join(' ') : '']);
  }
  return assignments;
}
