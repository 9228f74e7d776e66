import { skipping, visitXml, type Attributes } from '../media/xml/xml.js';
import type { Lines } from './lines.js';
import { customFormat, epochOf, showNumber, type NumberFormat } from './number-formats.js';

/** A series' values, or one level of its categories. */
interface Column {
  name: string;
  isCategories: boolean;
  points: [index: number, text: string][];
}

/** These hold filtered series, error bars, text styles, and the placeholders of automatic labels. */
const hiddenElements = ['extLst', 'errBars', 'txPr', 'fld', 'Fallback', 'pivotFmts'];

// The names with "Dim" belong to the chart types that Office 2016 added, such as the waterfall.
const categoryLists = ['cat', 'xVal', 'strDim'];
const valueLists = ['val', 'yVal', 'bubbleSize', 'numDim'];
const numberLists = ['numCache', 'numLit', 'numDim'];

/** Adds an Office chart's titles and labels, then its data: a row for each category and a column for each series. */
export function addChart(xml: string, lines: Lines): void {
  const columns: Column[] = [];
  let column: Column | undefined;
  let format: NumberFormat | undefined;
  let seriesName: string | undefined;
  let [text, index, epoch, inLabel] = ['', 0, epochOf(), false];

  function open(name: string, attributes: Attributes): void {
    text = '';
    if (name === 'ser') seriesName = '';
    else if (name === 'date1904') epoch = epochOf(attributes.val ?? '1');
    else if (name === 'pt') index = Number.parseInt(attributes.idx ?? '') || 0;
    else if (name === 't') inLabel = true;
    else if (name === 'br') lines.space();
    else if (name === 'lvl' && column?.points.length) columns.push((column = { ...column, points: [] }));
    else if (categoryLists.includes(name)) columns.push((column = { name: '', isCategories: true, points: [] }));
    else if (valueLists.includes(name)) {
      columns.push((column = { name: seriesName ?? '', isCategories: false, points: [] }));
      seriesName &&= '';
    }
    if (numberLists.includes(name)) format = customFormat('');
    else if (format && attributes.formatCode && name === 'lvl') format = customFormat(attributes.formatCode);
  }

  function close(name: string): void {
    if (name === 'formatCode') format &&= customFormat(text);
    else if (name === 'v' || name === 'pt') addValue(format ? showNumber(text, format, epoch) : text);
    else if (name === 'p') lines.endLine();
    else if (name === 'ser') seriesName = undefined;
    else if (categoryLists.includes(name) || valueLists.includes(name)) column = undefined;
    if (numberLists.includes(name)) format = undefined;
    [text, inLabel] = ['', false];
  }

  function addValue(value: string): void {
    if (value.trim() === '') return;
    if (column) column.points.push([index, value]);
    else if (seriesName !== undefined) seriesName += ` ${value}`;
    else {
      // This is a title that is taken from a cell.
      lines.addCollapsed(value);
      lines.endLine();
    }
  }

  lines.endLine();
  const onText = (piece: string) => (inLabel ? lines.addCollapsed(piece) : (text += piece));
  visitXml(xml, skipping(hiddenElements, { open, close, text: onText }));
  addTable(withoutRepeatedCategories(columns), lines);
}

/** Each series has its own copy of the categories. */
function withoutRepeatedCategories(columns: Column[]): Column[] {
  const seen = new Set<string>();
  return columns.filter(({ isCategories, points }) => {
    if (!isCategories) return true;
    const key = JSON.stringify(points);
    return points.length > 0 && !seen.has(key) && seen.add(key);
  });
}

function addTable(columns: Column[], lines: Lines): void {
  const rows = new Map<number, Map<number, string>>();
  for (const [place, { name, points }] of columns.entries()) {
    for (const [index, text] of [[-1, name] as const, ...points]) {
      rows.set(index, (rows.get(index) ?? new Map<number, string>()).set(place, text));
    }
  }
  for (const [, cells] of [...rows].sort(([a], [b]) => a - b)) {
    let next = 0;
    for (const [place, text] of cells) {
      lines.tab(place - next);
      lines.startCell();
      lines.addCollapsed(text);
      lines.endCell();
      next = place + 1;
    }
    lines.endLine();
  }
}
