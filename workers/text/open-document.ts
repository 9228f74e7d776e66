import { checkPage } from '../media/imaging/picture.js';
import { openDocumentSlides } from '../media/slides.js';
import type { ZipPackage } from '../media/zip-package.js';
import { readPart, refuseLockedOpenDocument, resolvePart } from '../media/xml/package-parts.js';
import { attributeOf, skipping, visitXml, type Attributes } from '../media/xml/xml.js';
import type { Lines } from './lines.js';
import { epochOf, showNumber } from './number-formats.js';

const hiddenElements = [
  'tracked-changes',
  'annotation',
  'note-citation',
  'binary-data',
  'desc',
  'ruby-text',
  'page-number',
  'label-separator',
];

const countIn = (attributes: Attributes, name: string): number =>
  Math.max(1, Number.parseInt(attributeOf(attributes, name) ?? '') || 1);

interface Content {
  kind: 'spreadsheet' | 'chart' | 'other';
  /** The XML of the embedded charts, by the link to each. */
  charts?: Map<string, string>;
  /** Whether each slide is to be read. */
  slides?: boolean[];
}

/** `page` chooses one slide of a presentation, or one page of a drawing. */
export async function readOpenDocument(parts: ZipPackage, lines: Lines, mime: string, page?: number): Promise<void> {
  await refuseLockedOpenDocument(parts);
  const xml = await readPart(parts, 'content.xml');
  addContent(xml, lines, {
    kind: mime.includes('spreadsheet') ? 'spreadsheet' : 'other',
    charts: await chartsIn(xml, parts),
    slides: /presentation|graphics/.test(mime) ? chooseSlides(openDocumentSlides(xml), page) : undefined,
  });
  // This part holds a text document's headers and footers. In other documents it holds only placeholders.
  if (mime.includes('.text') && parts.has('styles.xml')) {
    const styles = await readPart(parts, 'styles.xml');
    addContent(styles, lines, { kind: 'other', charts: await chartsIn(styles, parts) });
  }
}

function chooseSlides(shown: boolean[], page: number | undefined): boolean[] {
  let pages = 0;
  const chosen = shown.map((isShown) => isShown && ++pages === (page ?? pages));
  checkPage(page, pages);
  return chosen;
}

/** An embedded object is a folder with a document of its own. */
async function chartsIn(xml: string, parts: ZipPackage): Promise<Map<string, string>> {
  const links = new Set<string>();
  const open = (name: string, attributes: Attributes) =>
    name === 'object' && links.add(attributeOf(attributes, 'href') ?? '');
  if (/[<:]object\s/.test(xml)) visitXml(xml, skipping([], { open }));
  const charts = new Map<string, string>();
  for (const link of links) {
    const part = resolvePart('', `${link.replace(/^#/, '')}/content.xml`);
    const content = part !== 'content.xml' && parts.has(part) ? await readPart(parts, part) : '';
    if (/[<:]plot-area[\s/>]/.test(content)) charts.set(link, content);
  }
  return charts;
}

/** Returns a cell's date or time in ISO 8601, if it holds one. */
function momentIn(attributes: Attributes): string | undefined {
  const date = attributeOf(attributes, 'date-value');
  if (date) return date.replace(/T00:00:00(\.0+)?$|\.\d+$/, '').replace('T', ' ');
  const [, hours, minutes, seconds] =
    /^PT(\d+)H(\d+)M([\d.]+)S$/.exec(attributeOf(attributes, 'time-value') ?? '') ?? [];
  const days = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) / 86_400;
  return hours && showNumber(String(days), { kind: 'time' }, epochOf());
}

function addContent(xml: string, lines: Lines, { kind, charts, slides }: Content): void {
  let [paragraphDepth, tableDepth, slide, column] = [0, 0, 0, 0];
  // A run of equal cells or rows is stored once.
  let [cellRepeats, rowRepeats] = [1, 1];
  let cellText = '';
  /** What to write in place of the first paragraph of the open cell. */
  let replacement: string | undefined;
  let [isSkippedSlide, hasDateAxis] = [false, false];
  /** A chart waits for the end of the paragraph or table that it is anchored in. */
  const waitingCharts: string[] = [];

  function replacementFor(cell: Attributes): string | undefined {
    if (kind !== 'chart') return kind === 'spreadsheet' ? momentIn(cell) : undefined;
    // A chart's table holds bare numbers, and NaN for a gap.
    const value = attributeOf(cell, 'value');
    const format = { kind: hasDateAxis && column === 1 ? 'date' : 'general' } as const;
    return value === 'NaN' ? '' : value && showNumber(value, format, epochOf());
  }

  function open(name: string, attributes: Attributes): void {
    if (name === 'page') isSkippedSlide = slides?.[slide++] === false;
    if (isSkippedSlide) return;
    if (name === 'p' || name === 'h') {
      lines.endLine();
      paragraphDepth++;
      cellText += ' ';
      if (replacement) addText(replacement);
    } else if (name === 's' && replacement === undefined) {
      lines.add(' ', countIn(attributes, 'c'));
      cellText += ' ';
    } else if (name === 'tab') lines.tab();
    else if (name === 'line-break') lines.endLine();
    else if (name === 'table-row') [column, rowRepeats] = [0, countIn(attributes, 'number-rows-repeated')];
    else if (name.endsWith('table-cell')) {
      [cellText, cellRepeats] = ['', countIn(attributes, 'number-columns-repeated')];
      column++;
      replacement = replacementFor(attributes);
      lines.startCell();
    } else if (name === 'table') {
      tableDepth++;
      if (kind === 'spreadsheet') lines.add(attributeOf(attributes, 'name') ?? '');
      lines.endLine();
    } else if (name === 'object') waitingCharts.push(attributeOf(attributes, 'href') ?? '');
    else if (name === 'date-scale') hasDateAxis = true;
  }

  function close(name: string): void {
    if (isSkippedSlide) return;
    if (name === 'table') tableDepth--;
    else if (name === 'p' || name === 'h') {
      paragraphDepth--;
      replacement = undefined;
      lines.endLine();
    } else if (name === 'table-row') lines.endLine(rowRepeats);
    else if (name.endsWith('table-cell')) {
      const repeated = cellRepeats > 1 ? cellText.replace(/\s+/g, ' ').trim() : '';
      if (repeated) {
        lines.tab();
        lines.add(`${repeated}\t`, cellRepeats - 2);
        lines.add(repeated);
      } else if (cellRepeats > 1) lines.tab(cellRepeats - 1);
      lines.endCell();
      [cellText, cellRepeats, replacement] = ['', 1, undefined];
    }
    if (paragraphDepth === 0 && tableDepth === 0) waitingCharts.splice(0).forEach(addChartOnce);
  }

  function addChartOnce(link: string): void {
    const chart = charts?.get(link);
    charts?.delete(link);
    if (chart) addContent(chart, lines, { kind: 'chart' });
  }

  function addText(piece: string): void {
    lines.addCollapsed(piece);
    if (cellRepeats > 1) cellText += piece;
  }

  const text = (piece: string) => paragraphDepth > 0 && replacement === undefined && addText(piece);
  // In a chart, a list repeats the levels of a category.
  visitXml(xml, skipping(kind === 'chart' ? [...hiddenElements, 'list'] : hiddenElements, { open, text, close }));
}
