import type { Warn } from '../../../shared/protocol/warnings.js';
import { decodeField } from '../../../shared/text/decode.js';
import { arrayOf, fieldsFrom, inDefaultLanguage, xmpDate, type XmpFields, type XmpNode } from './model.js';

type Form = 'text' | 'alt' | 'Bag' | 'Seq';

/** The datasets of record 2, mapped as in the IPTC Photo Metadata Standard. */
export const textDatasets: readonly [dataset: number, property: string, form: Form, maxBytes: number][] = [
  [4, 'Iptc4xmpCore:IntellectualGenre', 'text', 68],
  [5, 'dc:title', 'alt', 64],
  [10, 'photoshop:Urgency', 'text', 1],
  [12, 'Iptc4xmpCore:SubjectCode', 'Bag', 236],
  [15, 'photoshop:Category', 'text', 3],
  [20, 'photoshop:SupplementalCategories', 'Bag', 32],
  [25, 'dc:subject', 'Bag', 64],
  [40, 'photoshop:Instructions', 'text', 256],
  [65, 'xmp:CreatorTool', 'text', 32],
  [80, 'dc:creator', 'Seq', 32],
  [85, 'photoshop:AuthorsPosition', 'text', 32],
  [90, 'photoshop:City', 'text', 32],
  [92, 'Iptc4xmpCore:Location', 'text', 32],
  [95, 'photoshop:State', 'text', 32],
  [100, 'Iptc4xmpCore:CountryCode', 'text', 3],
  [101, 'photoshop:Country', 'text', 64],
  [103, 'photoshop:TransmissionReference', 'text', 32],
  [105, 'photoshop:Headline', 'text', 256],
  [110, 'photoshop:Credit', 'text', 32],
  [115, 'photoshop:Source', 'text', 32],
  [116, 'dc:rights', 'alt', 128],
  [120, 'dc:description', 'alt', 2000],
  [122, 'photoshop:CaptionWriter', 'text', 32],
];

/** A date takes two datasets. */
export const dateDatasets: readonly [day: number, time: number, property: string][] = [
  [55, 60, 'photoshop:DateCreated'],
  [62, 63, 'xmp:CreateDate'],
];

/** AEM also gives these datasets just as they are stored, such as `20170924` and `133533+0000`. */
export const verbatimDatasets: readonly [dataset: number, property: string, form: Form][] = [
  [55, 'dc:date', 'Bag'],
  [60, 'dam:TimeCreated', 'text'],
  [62, 'dam:DigitalCreationDate', 'text'],
  [63, 'dam:DigitalCreationTime', 'text'],
  [92, 'dam:Sublocation', 'text'],
];

export interface Dataset {
  record: number;
  id: number;
  value: Buffer;
}

/** The final letter of an ISO 2022 escape that selects a 96-character set. */
const escapedCharsets: Record<string, string> = {
  A: 'iso-8859-1',
  B: 'iso-8859-2',
  C: 'iso-8859-3',
  D: 'iso-8859-4',
  F: 'iso-8859-7',
  G: 'iso-8859-6',
  H: 'iso-8859-8',
  L: 'iso-8859-5',
  M: 'iso-8859-9',
  b: 'iso-8859-15',
};

/** Converts IPTC-IIM datasets to XMP properties. */
export function iptcToXmp(block: Buffer, warn?: Warn): XmpFields {
  const datasets = readDatasets(block, warn);
  const charset = charsetOf(datasets);
  const textsOf = (dataset: number) =>
    datasets
      .filter(({ record, id }) => record === 2 && id === dataset)
      .map(({ value }) => decodeField(value, charset).replace(/\r\n?/g, '\n'))
      .filter(Boolean);
  const dateOf = (day: number, time: number) =>
    xmpDate([textsOf(day)[0], textsOf(time)[0]].join(' ')) ?? xmpDate(textsOf(day)[0]);

  return fieldsFrom([
    ...[...textDatasets, ...verbatimDatasets].map(
      ([id, property, form]) => [property, nodeOf(textsOf(id), form)] as const,
    ),
    ...dateDatasets.map(([day, time, property]) => [property, dateOf(day, time)] as const),
  ]);
}

function nodeOf(texts: string[], form: Form): XmpNode {
  if (form === 'Bag' || form === 'Seq') return arrayOf(form, texts);
  return form === 'alt' ? inDefaultLanguage(texts.join('\n')) : texts.join('; ');
}

const headerBytes = 5;

/** Returns the datasets in their order, up to the first that is damaged. */
export function readDatasets(block: Buffer, warn?: Warn): Dataset[] {
  const found: Dataset[] = [];
  let at = 0;
  while (at + headerBytes <= block.length && block[at] === 0x1c) {
    let length = block.readUInt16BE(at + 3);
    let start = at + headerBytes;
    // If the top bit is set, the other bits give the size of the real length, which follows.
    if (length >= 0x8000) {
      const size = length - 0x8000;
      if (size < 1 || size > 6 || start + size > block.length) break;
      length = block.readUIntBE(start, size);
      start += size;
    }
    if (start + length > block.length) break;
    found.push({
      record: block.readUInt8(at + 1),
      id: block.readUInt8(at + 2),
      value: block.subarray(start, start + length),
    });
    at = start + length;
  }
  // A block may be padded with zero bytes, or with a few of any value.
  const rest = block.subarray(at);
  if (rest[0] === 0x1c || (rest.length >= headerBytes && rest.some((byte) => byte !== 0))) {
    warn?.('MetadataDropped', `The IPTC is damaged at byte ${at} of ${block.length}, and the rest of it was left out`);
  }
  return found;
}

export const declaresCharset = ({ record, id }: Dataset): boolean => record === 1 && id === 90;

/** Record 2 is text, except for its version, a rasterized caption, the preview, and two programs' private data. */
export const isText = ({ record, id }: Dataset): boolean =>
  record === 2 && ![0, 125, 200, 201, 202, 221, 255].includes(id);

/** Chooses the charset for values that are not UTF-8. Most files declare none, and were written on Windows or a classic Mac. */
export function charsetOf(datasets: Dataset[]): string | undefined {
  const declaration = datasets.find(declaresCharset)?.value;
  // eslint-disable-next-line no-control-regex -- an escape sequence
  const letter = /\x1b[-./](\w)/.exec(declaration?.toString('latin1') ?? '')?.[1];
  if (letter) return escapedCharsets[letter];
  // These bytes are small accented letters on a Mac, and on Windows are unused, capitals or rare signs.
  const text = Buffer.concat(datasets.filter(isText).map(({ value }) => value)).toString('latin1');
  const macLetters = text.match(/[a-z][\x87-\x8a\x8c-\x90\x98\x9d\x9f]|[\x81\x87-\x89\x8d\x8f\x90\x9d\x9f][a-z]/g);
  const windowsLetters = text.match(/[\xe0-\xff]/g);
  return (macLetters?.length ?? 0) > (windowsLetters?.length ?? 0) ? 'macintosh' : undefined;
}
