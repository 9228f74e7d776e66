import { checkPage } from '../media/imaging/picture.js';
import { mainPart, pptxSlides, relationshipId } from '../media/slides.js';
import type { ZipPackage } from '../media/zip-package.js';
import { readPart, relationshipsOf } from '../media/xml/package-parts.js';
import { skipping, visitXml } from '../media/xml/xml.js';
import { addChart } from './chart.js';
import type { Lines } from './lines.js';

/** These hold tracked deletions, the second copy of a text box, tab stops, and ruby readings. */
const hiddenElements = ['del', 'moveFrom', 'Fallback', 'pPr', 'rt'];

/** A chart's part, and that of the text boxes that are drawn on it. */
interface Chart {
  xml: string;
  shapes: string[];
}

/** Reads the charts that a part refers to, by their relationship's id. */
async function chartsOf(parts: ZipPackage, from: string): Promise<Map<string | undefined, Chart>> {
  const charts = new Map<string | undefined, Chart>();
  for (const { id, type, part } of await relationshipsOf(parts, from)) {
    if (!/^chart(Ex)?$/.test(type) || !parts.has(part)) continue;
    const shapes: string[] = [];
    for (const it of await relatedParts(parts, part, ['chartUserShapes'])) shapes.push(await readPart(parts, it));
    charts.set(id, { xml: await readPart(parts, part), shapes });
  }
  return charts;
}

/** Word, PowerPoint and Excel's drawings use the same local names for paragraphs, text and tables. */
function addParagraphs(xml: string, lines: Lines, skipped: string[], charts?: Map<string | undefined, Chart>): void {
  let inText = false;
  function addChartOnce(id: string | undefined): void {
    const chart = charts?.get(id);
    if (!chart) return;
    charts?.delete(id);
    addChart(chart.xml, lines);
    for (const shapes of chart.shapes) addParagraphs(shapes, lines, skipped);
  }
  const visitor = skipping(skipped, {
    open(name, attributes) {
      inText = name === 't';
      if (name === 'tab' || name === 'ptab') lines.tab();
      else if (name === 'br' || name === 'cr' || name === 'txbxContent') lines.endLine();
      else if (name === 'noBreakHyphen') lines.add('-');
      else if (name === 'tc') lines.startCell();
      else if (name === 'chart') addChartOnce(relationshipId(attributes));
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

async function relatedParts(parts: ZipPackage, from: string, types: string[]): Promise<string[]> {
  const related = (await relationshipsOf(parts, from)).filter(({ part }) => parts.has(part));
  return types.flatMap((type) => related.filter((it) => it.type === type)).map(({ part }) => part);
}

/** Adds the text and charts of the parts that `from` refers to, in the order of `types`. */
export async function addRelated(parts: ZipPackage, from: string, types: string[], lines: Lines): Promise<void> {
  for (const part of await relatedParts(parts, from, types)) {
    // A notes page repeats the slide's number in a field.
    addParagraphs(await readPart(parts, part), lines, [...hiddenElements, 'fld'], await chartsOf(parts, part));
  }
}

export async function readDocx(parts: ZipPackage, lines: Lines): Promise<void> {
  const main = await mainPart(parts);
  addParagraphs(await readPart(parts, main), lines, hiddenElements, await chartsOf(parts, main));
  await addRelated(parts, main, ['diagramData', 'footnotes', 'endnotes', 'header', 'footer'], lines);
}

/** Adds each slide that is shown, or only the one that `page` counts to. */
export async function readPptx(parts: ZipPackage, lines: Lines, page: number | undefined): Promise<void> {
  let pages = 0;
  for await (const { part, xml, isShown } of pptxSlides(parts)) {
    if (!isShown || ++pages !== (page ?? pages)) continue;
    addParagraphs(xml, lines, hiddenElements, await chartsOf(parts, part));
    await addRelated(parts, part, ['diagramData', 'notesSlide'], lines);
  }
  checkPage(page, pages);
}
