import { openExif, pointerTags } from '../containers/exif.js';
import { numbersOf, type TiffFields, type TiffValue } from '../containers/tiff.js';
import { decodeField, markedEncoding } from '../../../shared/text/decode.js';
import {
  coordinateFields,
  dateFields,
  gpsFields,
  imageFields,
  photoFields,
  type Field,
  type Form,
} from './exif-fields.js';
import { arrayOf, fieldsFrom, inDefaultLanguage, xmpDate, type XmpFields, type XmpNode } from './model.js';

const gpsTags = { time: 7, date: 29 };

type Candidate = readonly [string, XmpNode | undefined];

/** Converts the standard fields of an EXIF block to XMP properties. Maker notes have no XMP form. */
export function exifToXmp(block: Buffer): XmpFields {
  const reader = openExif(block);
  const first = reader.page();
  const [photo = first] = reader.children(first, pointerTags.photo);
  const [gps = new Map<number, TiffValue>()] = reader.children(first, pointerTags.gps);
  // The two directories share no tag, and writers often put a field in the wrong one.
  const main: TiffFields = {
    get: (tag) => photo.get(tag) ?? first.get(tag),
    has: (tag) => photo.has(tag) || first.has(tag),
  };

  const convert = (directory: TiffFields, fields: readonly Field[]) =>
    fields.map(([tag, property, form]): Candidate => {
      const value = directory.get(tag);
      return [property, value && forms[form](value, reader.littleEndian)];
    });
  return fieldsFrom([
    ...convert(main, photoFields),
    ...convert(main, imageFields),
    ...dateFields.map(([tag, fraction, zone, property]): Candidate => [property, dateOf(main, tag, fraction, zone)]),
    ...convert(gps, gpsFields),
    ...coordinateFields.map(([tag, property]): Candidate => [property, coordinateOf(gps, tag)]),
    ['exif:GPSTimeStamp', gpsTimeOf(gps)],
  ]);
}

const bytesOf = (value: TiffValue | undefined): Buffer => (Buffer.isBuffer(value) ? value : Buffer.alloc(0));
const textOf = (value: TiffValue | undefined): string => decodeField(bytesOf(value));
const splitList = (text: string): string[] =>
  text
    .split(';')
    .map((item) => item.trim())
    .filter(Boolean);

function wideText(bytes: Buffer, encoding: string): string {
  return new TextDecoder(encoding).decode(bytes).replace(/\0.*/s, '').trim();
}

const windowsText = (value: TiffValue): string => wideText(bytesOf(value), 'utf-16le');

/** XMP writes a rational as an exact fraction, such as `1/250`. */
function numberTexts(value: TiffValue): string[] {
  if (Buffer.isBuffer(value)) return numbersOf(value).map(String);
  return value.map((element) => (typeof element === 'number' ? String(element) : element.join('/')));
}

/** The first eight bytes name the text's encoding. Writers disagree on the byte order of UNICODE, so it is detected. */
function codedText(value: TiffValue, littleEndian: boolean): string {
  const bytes = bytesOf(value);
  const [code, text] = [bytes.toString('latin1', 0, 8), bytes.subarray(8)];
  if (!code.startsWith('UNICODE')) return decodeField(/^(ASCII|JIS|\0{8})/.test(code) ? text : bytes, 'iso-2022-jp');
  const used = text.findLastIndex((byte) => byte !== 0) + 1;
  const found = markedEncoding(text.subarray(0, used + (used % 2)));
  return wideText(text, found?.startsWith('utf-16') ? found : littleEndian ? 'utf-16le' : 'utf-16be');
}

function flashOf(value: TiffValue): XmpNode {
  const [bits = 0] = numbersOf(value);
  const flag = (mask: number) => (bits & mask ? 'True' : 'False');
  return fieldsFrom([
    ['exif:Fired', flag(1)],
    ['exif:Return', (bits >> 1) & 3],
    ['exif:Mode', (bits >> 3) & 3],
    ['exif:Function', flag(32)],
    ['exif:RedEyeMode', flag(64)],
  ]);
}

/** A sensor's colour filters follow the numbers of their columns and rows, which some cameras write in the wrong byte order. */
function patternOf(value: TiffValue): XmpNode | undefined {
  const bytes = bytesOf(value);
  if (bytes.length <= 4) return undefined;
  const sizes = [
    [bytes.readUInt16BE(0), bytes.readUInt16BE(2)],
    [bytes.readUInt16LE(0), bytes.readUInt16LE(2)],
  ] as const;
  const size = sizes.find(([columns, rows]) => columns * rows === bytes.length - 4);
  return (
    size &&
    fieldsFrom([
      ['exif:Columns', size[0]],
      ['exif:Rows', size[1]],
      ['exif:Values', arrayOf('Seq', numberTexts(bytes.subarray(4)))],
    ])
  );
}

const forms: Record<Form, (value: TiffValue, littleEndian: boolean) => XmpNode | undefined> = {
  text: textOf,
  number: (value) => numberTexts(value)[0],
  numbers: (value) => arrayOf('Seq', numberTexts(value)),
  alt: (value) => inDefaultLanguage(textOf(value)),
  authors: (value) => arrayOf('Seq', splitList(textOf(value))),
  comment: (value, littleEndian) => inDefaultLanguage(codedText(value, littleEndian)),
  coded: codedText,
  version: (value) => numbersOf(value).join('.'),
  flash: flashOf,
  spaced: (value) => numberTexts(value).join(' '),
  pattern: patternOf,
  xpAlt: (value) => inDefaultLanguage(windowsText(value)),
  xpAuthors: (value) => arrayOf('Seq', splitList(windowsText(value))),
  xpKeywords: (value) => arrayOf('Bag', splitList(windowsText(value))),
};

function dateOf(directory: TiffFields, tag: number, fractionTag: number, zoneTag: number): string | undefined {
  const date = textOf(directory.get(tag));
  const fraction = textOf(directory.get(fractionTag));
  const zone = /^[+-]\d\d:\d\d$/.exec(textOf(directory.get(zoneTag)))?.[0] ?? '';
  return xmpDate(`${date}${/^\d+$/.test(fraction) ? `.${fraction}` : ''}${zone}`) ?? xmpDate(date);
}

/** Formats a coordinate as degrees and minutes, as in `48,51.4962N`. */
export function xmpCoordinate(degrees: number, hemisphere: string): string {
  const minutes = Math.round(Math.abs(degrees) * 60e6) / 1e6;
  return `${Math.floor(minutes / 60)},${(minutes % 60).toFixed(6).replace(/0{1,5}$/, '')}${hemisphere}`;
}

function coordinateOf(gps: TiffFields, tag: number): string | undefined {
  const [degrees = NaN, minutes, seconds] = numbersOf(gps.get(tag));
  const hemisphere = textOf(gps.get(tag - 1)).toUpperCase();
  // An unused part is often 0/0.
  const total = degrees + (minutes || 0) / 60 + (seconds || 0) / 3600;
  return Number.isFinite(total) && /^[NSEW]$/.test(hemisphere) ? xmpCoordinate(total, hemisphere) : undefined;
}

function gpsTimeOf(gps: TiffFields): string | undefined {
  const time = numbersOf(gps.get(gpsTags.time)).map((part) =>
    part
      .toFixed(3)
      .padStart(6, '0')
      .replace(/\.?0{1,3}$/, ''),
  );
  return xmpDate(`${textOf(gps.get(gpsTags.date))} ${time.join(':')}Z`);
}
