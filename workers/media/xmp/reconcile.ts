// Decides what a write-back changes, so that no copy of a property keeps its old value. The rules are those of the
// Metadata Working Group's guidelines.
import { createHash } from 'node:crypto';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { exifToXmp } from './exif.js';
import type { Tags } from './exiftool.js';
import { differInIptc, editIptc } from './iptc-edit.js';
import { iptcToXmp, verbatimDatasets } from './iptc.js';
import { fieldsFrom, isBlank, textsIn, type XmpDocument, type XmpFields } from './model.js';
import { isSameText, synonymsOf, updateLocationShown, withoutKeywords } from './synonyms.js';
import { twinAssignments, twinTags, type Assignment } from './twins.js';

/** The arguments with which ExifTool reads all that `reconcile` looks at. */
export const tagsToReconcile = [
  ...['-XMP', '-IPTC', '-EXIF', '-IPTCDigest', '-CurrentIPTCDigest', '-FileType'],
  ...['-api', 'NoPDFList=1', ...twinTags],
];

/** Returns the file's new XMP, and the edits to its other metadata. */
export function reconcile(
  own: XmpDocument,
  given: XmpFields,
  found: Tags,
  warn?: Warn,
): { document: XmpDocument; twins: Assignment[] } {
  const before = extractedFrom(own, found);
  const document = { ...own, properties: new Map([...own.properties, ...given]) };
  const { properties } = document;
  const changes = new Map(given);
  for (const { name, value, isStandard } of synonymsOf(given, before)) {
    changes.set(name, value);
    // PDF/A requires the Info's keywords to be repeated in XMP as one text.
    const isNeeded = isStandard || (name === 'pdf:Keywords' && found.text('PDF:PDFVersion') !== undefined);
    if (isNeeded || properties.has(name)) properties.set(name, value);
  }
  if (changes.has('dc:subject')) {
    const removed = new Set(textsIn(before.get('dc:subject')));
    for (const keyword of textsIn(changes.get('dc:subject'))) removed.delete(keyword);
    for (const [name, list] of withoutKeywords(document, removed)) {
      properties.set(name, list);
      changes.set(name, list);
    }
  }
  const shown = 'Iptc4xmpExt:LocationShown';
  if (!given.has(shown)) updateLocationShown(properties.get(shown), changes);
  for (const [name, value] of changes) if (isBlank(value)) properties.delete(name);
  return {
    document,
    twins: [...iptcAssignments(properties, changes, found, warn), ...twinAssignments(changes, found)],
  };
}

/** The file's present properties, with the precedence that `fmt: xmp` gives them. */
function extractedFrom({ properties }: XmpDocument, found: Tags): XmpFields {
  const [[iptc], [exif]] = [found.blocks('IPTC'), found.blocks('EXIF')];
  return fieldsFrom([
    ...properties,
    ...(iptc ? iptcToXmp(iptc) : []),
    ...(exif ? exifToXmp(exif) : []),
    ['pdf:Keywords', found.text('PDF:Keywords')],
  ]);
}

/** Edits the IPTC of a file that has any, and removes from `properties` what was only a copy of the old block. */
function iptcAssignments(properties: XmpFields, changes: XmpFields, found: Tags, warn?: Warn): Assignment[] {
  // ExifTool's group `IPTC` is the block in the standard place.
  const [old = found.blocks('IPTC')[0]] = found.blocks('IPTC:IPTC');
  const edited = old && editIptc([old, ...found.blocks('IPTC')], changes, warn);
  if (!edited) return [];
  const [was, is] = [iptcToXmp(old), iptcToXmp(edited)];
  for (const [, name] of verbatimDatasets) {
    const isCopy = isSameText(properties.get(name), was.get(name));
    if (isCopy && !isSameText(was.get(name), is.get(name))) properties.delete(name);
  }

  // A TIFF stores the block as 32-bit numbers, and the digest covers that padding.
  const isInResource = /^(JPEG|PSD|PSB|EPS|PS|PNG)$/.test(found.text('FileType') ?? '');
  const block = isInResource ? edited : Buffer.concat([edited], Math.ceil(edited.length / 4) * 4);

  // A digest that matches tells readers to trust the XMP. One that does not says that a program edited the IPTC alone,
  // and it must go on saying so while the two still differ.
  const [stored, current] = [found.text('IPTCDigest'), found.text('CurrentIPTCDigest')];
  const isNewer = stored !== undefined && stored !== current && differInIptc(is, properties);
  if (current === undefined || isNewer) return [['IPTC', block]];
  const digest = createHash('md5').update(block).digest('hex');
  if (properties.has('photoshop:LegacyIPTCDigest')) properties.set('photoshop:LegacyIPTCDigest', digest.toUpperCase());
  return [
    ['IPTC', block],
    ['Photoshop:IPTCDigest', digest],
  ];
}
