import { isAscii, isUtf8 } from 'node:buffer';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { decodeText } from '../../../shared/text/decode.js';
import { charsetOf, dateDatasets, declaresCharset, isText, readDatasets, textDatasets, type Dataset } from './iptc.js';
import { dateParts, textsIn, type XmpFields } from './model.js';

const utf8Declaration: Dataset = { record: 1, id: 90, value: Buffer.from('\x1b%G') };
/** Each record must start with its version. */
const versionOf = (record: number): Dataset => ({ record, id: 0, value: Buffer.of(0, 4) });

/** IIM has a syntax of its own for a genre and for a subject code. */
const spellings: Record<number, (text: string) => string> = {
  4: (text) => (/^\d{3}:/.test(text) ? text : `000:${text}`),
  12: (text) => (/^\d{8}$/.test(text) ? `IPTC:${text}:::` : text),
};

/** Cuts a text between two characters. */
function truncated(text: string, maxBytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(maxBytes)).read).trimEnd();
}

/** The values of each dataset of record 2 that stands for one of the properties. */
function datasetsFor(properties: XmpFields): Map<number, string[]> {
  const values = new Map<number, string[]>();
  for (const [id, property, form, maxBytes] of textDatasets) {
    if (!properties.has(property)) continue;
    const texts = textsIn(properties.get(property));
    const items = form === 'Bag' || form === 'Seq' ? texts : [texts.join('; ')].filter(Boolean);
    values.set(
      id,
      items.map((text) => truncated(spellings[id]?.(text) ?? text, maxBytes)),
    );
  }
  for (const [dayId, timeId, property] of dateDatasets) {
    if (!properties.has(property)) continue;
    const { year, month, date, time, zone } = dateParts(textsIn(properties.get(property))[0]);
    values.set(dayId, year ? [`${year}${month}${date}`.padEnd(8, '0')] : []);
    // IIM asks for a zone, but one that is unknown must not be invented.
    values.set(timeId, time ? [`${time}${zone}`.replaceAll(':', '')] : []);
  }
  return values;
}

/** Whether IPTC would store a different value for any property that both of these have. */
export function differInIptc(a: XmpFields, b: XmpFields): boolean {
  const others = datasetsFor(b);
  return [...datasetsFor(a)].some(([id, texts]) => texts.join('\n') !== (others.get(id) ?? texts).join('\n'));
}

/** A file may repeat its IPTC in other places, and one block replaces them all. So it gains what only they have. */
function joinBlocks(blocks: Buffer[], warn?: Warn): Dataset[] {
  const [first = [], ...others] = blocks.map((block) => readDatasets(block, warn));
  const keyOf = ({ record, id }: Dataset) => record * 256 + id;
  const taken = new Set([...first, utf8Declaration].map(keyOf));
  const added = others.flatMap((datasets) => {
    const missing = datasets.filter((it) => !taken.has(keyOf(it)));
    for (const it of missing) taken.add(keyOf(it));
    return missing;
  });
  return [...first, ...added];
}

/** Returns a block of datasets with the changed properties' twins replaced, or nothing if none has a twin in IPTC. */
export function editIptc(blocks: Buffer[], changes: XmpFields, warn?: Warn): Buffer | undefined {
  const values = datasetsFor(changes);
  if (values.size === 0) return undefined;
  const old = joinBlocks(blocks, warn);
  const added = [...values].flatMap(([id, texts]) => texts.map((it) => ({ record: 2, id, value: Buffer.from(it) })));
  const kept = old.filter(({ record, id }) => record !== 2 || !values.has(id));

  // A legacy charset is often a guess, so text in one is converted only when a new value needs UTF-8.
  const declaresUtf8 = kept.find(declaresCharset)?.value.equals(utf8Declaration.value);
  const isLegacy = !declaresUtf8 && kept.some((it) => isText(it) && !isUtf8(it.value));
  const staysLegacy = isLegacy && added.every(({ value }) => isAscii(value));
  const datasets = [...(staysLegacy ? kept : inUtf8(kept, charsetOf(old))), ...added];
  for (const record of [1, 2]) {
    const ids = datasets.filter((it) => it.record === record).map(({ id }) => id);
    if (ids.length > 0 && !ids.includes(0)) datasets.unshift(versionOf(record));
  }
  return Buffer.concat(datasets.sort((a, b) => a.record - b.record).flatMap(encode));
}

function inUtf8(datasets: Dataset[], charset: string | undefined): Dataset[] {
  const converted = datasets
    .filter((it) => !declaresCharset(it))
    .map((it) => (isText(it) && !isUtf8(it.value) ? { ...it, value: Buffer.from(decodeText(it.value, charset)) } : it));
  return [...converted, utf8Declaration];
}

function encode({ record, id, value }: Dataset): Buffer[] {
  if (value.length < 0x8000) return [Buffer.of(0x1c, record, id, value.length >> 8, value.length & 0xff), value];
  const header = Buffer.of(0x1c, record, id, 0x80, 4, 0, 0, 0, 0);
  header.writeUInt32BE(value.length, 5);
  return [header, value];
}
