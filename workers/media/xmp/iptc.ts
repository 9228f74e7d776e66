import { decodeField } from '../../../shared/text/decode.js';
import { arrayOf, fieldsFrom, inDefaultLanguage, xmpDate, type XmpFields, type XmpNode } from './model.js';

type Form = 'text' | 'alt' | 'Bag' | 'Seq';

/** The datasets of record 2, mapped as in the IPTC Photo Metadata Standard. */
const datasets: readonly [dataset: number, property: string, form: Form][] = [
  [4, 'Iptc4xmpCore:IntellectualGenre', 'text'],
  [5, 'dc:title', 'alt'],
  [10, 'photoshop:Urgency', 'text'],
  [12, 'Iptc4xmpCore:SubjectCode', 'Bag'],
  [15, 'photoshop:Category', 'text'],
  [20, 'photoshop:SupplementalCategories', 'Bag'],
  [25, 'dc:subject', 'Bag'],
  [40, 'photoshop:Instructions', 'text'],
  [65, 'xmp:CreatorTool', 'text'],
  [80, 'dc:creator', 'Seq'],
  [85, 'photoshop:AuthorsPosition', 'text'],
  [90, 'photoshop:City', 'text'],
  [92, 'Iptc4xmpCore:Location', 'text'],
  [95, 'photoshop:State', 'text'],
  [100, 'Iptc4xmpCore:CountryCode', 'text'],
  [101, 'photoshop:Country', 'text'],
  [103, 'photoshop:TransmissionReference', 'text'],
  [105, 'photoshop:Headline', 'text'],
  [110, 'photoshop:Credit', 'text'],
  [115, 'photoshop:Source', 'text'],
  [116, 'dc:rights', 'alt'],
  [120, 'dc:description', 'alt'],
  [122, 'photoshop:CaptionWriter', 'text'],
];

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
export function iptcToXmp(block: Buffer): XmpFields {
  const records = readDatasets(block);
  const valuesOf = (dataset: number) => records.get(`2:${dataset}`) ?? [];
  const charset = charsetOf(records.get('1:90')?.[0], Buffer.concat(datasets.flatMap(([id]) => valuesOf(id))));
  const textsOf = (dataset: number) =>
    valuesOf(dataset)
      .map((bytes) => decodeField(bytes, charset).replace(/\r\n?/g, '\n'))
      .filter(Boolean);
  const dateOf = (day: number, time: number) =>
    xmpDate([textsOf(day)[0], textsOf(time)[0]].join(' ')) ?? xmpDate(textsOf(day)[0]);

  return fieldsFrom([
    ...datasets.map(([dataset, property, form]) => [property, nodeOf(textsOf(dataset), form)] as const),
    ['photoshop:DateCreated', dateOf(55, 60)],
    ['xmp:CreateDate', dateOf(62, 63)],
  ]);
}

function nodeOf(texts: string[], form: Form): XmpNode {
  if (form === 'Bag' || form === 'Seq') return arrayOf(form, texts);
  return form === 'alt' ? inDefaultLanguage(texts.join('\n')) : texts.join('; ');
}

/** Returns the values of each dataset, under the key `record:dataset`. */
function readDatasets(block: Buffer): Map<string, Buffer[]> {
  const found = new Map<string, Buffer[]>();
  let at = 0;
  while (at + 5 <= block.length && block[at] === 0x1c) {
    const key = `${block.readUInt8(at + 1)}:${block.readUInt8(at + 2)}`;
    let length = block.readUInt16BE(at + 3);
    at += 5;
    // If the top bit is set, the other bits give the size of the real length, which follows.
    if (length >= 0x8000) {
      const size = length - 0x8000;
      if (size < 1 || size > 6 || at + size > block.length) break;
      length = block.readUIntBE(at, size);
      at += size;
    }
    const values = found.get(key) ?? [];
    values.push(block.subarray(at, at + length));
    found.set(key, values);
    at += length;
  }
  return found;
}

/** Chooses the charset for values that are not UTF-8. Most files declare none, and were written on Windows or a classic Mac. */
function charsetOf(declaration: Buffer | undefined, allText: Buffer): string | undefined {
  // eslint-disable-next-line no-control-regex -- an escape sequence
  const letter = /\x1b[-./](\w)/.exec(declaration?.toString('latin1') ?? '')?.[1];
  if (letter) return escapedCharsets[letter];
  // These bytes are small accented letters on a Mac, and on Windows are unused, capitals or rare signs.
  const text = allText.toString('latin1');
  const macLetters = text.match(/[a-z][\x87-\x8a\x8c-\x90\x98\x9d\x9f]|[\x81\x87-\x89\x8d\x8f\x90\x9d\x9f][a-z]/g);
  const windowsLetters = text.match(/[\xe0-\xff]/g);
  return (macLetters?.length ?? 0) > (windowsLetters?.length ?? 0) ? 'macintosh' : undefined;
}
