import { termsOf } from '../../../shared/text/terms.js';
import { metadataOf, type Node } from '../tree/node.js';
import type { Json } from '../types.js';

/** Sorts after all that begins with a word. Terms are letters and digits, so none holds the highest code point. */
export const pastPrefix = (word: string): string => `${word}\u{10ffff}`;

/** Editing history, develop settings and embedded previews. */
const machineData = /^(xmpMM|crs|xmpGImg):|^(xmp:Thumbnails|photoshop:DocumentAncestors)$/;
/** Of these, only names are worth finding, such as a camera's. */
const measurements = /^(tiff|exif|exifEX|aux|dam):/;

function* textsIn(value: Json | undefined): Generator<string> {
  if (typeof value === 'string' || typeof value === 'number') yield String(value);
  else if (typeof value === 'object' && value) for (const item of Object.values(value)) yield* textsIn(item);
}

function* searchableTexts(node: Node): Generator<string> {
  yield node.name;
  for (const [name, value] of Object.entries(metadataOf(node))) {
    if (machineData.test(name)) continue;
    for (const text of textsIn(value)) if (!measurements.test(name) || /\p{L}/u.test(text)) yield text;
  }
  for (const { value, variations } of Object.values(node.elements ?? {})) {
    for (const text of textsIn([value, variations])) yield text.replace(/<[^<>]*>/g, ' ');
  }
}

export const termsOfNode = (node: Node): Set<string> => termsOf(searchableTexts(node), true);
