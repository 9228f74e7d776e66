import type { ZipPackage } from '../media/zip-package.js';
import { SourceCorruptError } from '../../shared/protocol/errors.js';
import { parsePart, readPart, relationshipsOf, type Relationship } from '../media/xml/package-parts.js';
import { findElements, skipping, visitXml, type XmlElement } from '../media/xml/xml.js';
import type { Lines } from './lines.js';

/** These hold tracked deletions, the second copy of a text box, tab stops, and ruby readings. */
const hiddenElements = ['del', 'moveFrom', 'Fallback', 'pPr', 'rt'];

export async function mainPart(parts: ZipPackage): Promise<string> {
  const main = (await relationshipsOf(parts, '')).find(({ type }) => type === 'officeDocument');
  if (!main) throw new SourceCorruptError('The document names no main part');
  return main.part;
}

/** Returns a look-up of the part that an element's `r:id` names. A slide has a plain `id` too, which is something else. */
export function partFinder(related: Relationship[]): (element: XmlElement) => string {
  const partsById = new Map<string | undefined, string>(related.toReversed().map(({ id, part }) => [id, part]));
  return ({ attributes }) => {
    const part = partsById.get(Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1]);
    if (part === undefined) throw new SourceCorruptError('The document lists a slide or sheet that it does not hold');
    return part;
  };
}

/** Word and PowerPoint use the same local names for paragraphs, text and tables. */
function addParagraphs(xml: string, lines: Lines, skipped = hiddenElements): void {
  let inText = false;
  const visitor = skipping(skipped, {
    open(name) {
      inText = name === 't';
      if (name === 'tab' || name === 'ptab') lines.tab();
      else if (name === 'br' || name === 'cr' || name === 'txbxContent') lines.endLine();
      else if (name === 'noBreakHyphen') lines.add('-');
      else if (name === 'tc') lines.startCell();
    },
    text: (text) => inText && lines.add(text),
    close(name) {
      inText = false;
      if (name === 'p' || name === 'tr') lines.endLine();
      else if (name === 'tc') lines.endCell();
    },
  });
  visitXml(xml, visitor);
}

async function addRelated(parts: ZipPackage, from: string, types: string[], lines: Lines): Promise<void> {
  const related = await relationshipsOf(parts, from);
  for (const { part } of types.flatMap((type) => related.filter((it) => it.type === type))) {
    // A notes page repeats the slide's number in a field.
    if (parts.has(part)) addParagraphs(await readPart(parts, part), lines, [...hiddenElements, 'fld']);
  }
}

export async function readDocx(parts: ZipPackage, lines: Lines): Promise<void> {
  const main = await mainPart(parts);
  addParagraphs(await readPart(parts, main), lines);
  await addRelated(parts, main, ['diagramData', 'footnotes', 'endnotes', 'header', 'footer'], lines);
}

/** Slides come in the order of the show, which is not that of their parts' names. */
export async function readPptx(parts: ZipPackage, lines: Lines): Promise<void> {
  const main = await mainPart(parts);
  const partNamedBy = partFinder(await relationshipsOf(parts, main));
  // Sections repeat the list further down.
  const list = (await parsePart(parts, main)).children[0]?.children.find(({ name }) => name.endsWith('sldIdLst'));
  for (const entry of list ? findElements(list, 'sldId') : []) {
    const slide = partNamedBy(entry);
    addParagraphs(await readPart(parts, slide), lines);
    await addRelated(parts, slide, ['diagramData', 'notesSlide'], lines);
  }
}
