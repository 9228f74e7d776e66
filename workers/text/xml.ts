import { skipping, visitXml } from '../media/xml/xml.js';
import type { Lines } from './lines.js';

/** What an SVG holds besides the text that it shows. */
const svgInternals = ['style', 'script', 'metadata', 'pgf', 'aipgf', 'pgfRef', 'aipgfRef'];

/** A line for each element that holds text. An element within running text, such as `<b>`, stays in its line. */
export function addXml(xml: string, lines: Lines, isSvg: boolean): void {
  let depth = 0;
  /** The depth of the element whose text the line began with. */
  let lineDepth: number | undefined;
  const visitor = skipping(isSvg ? svgInternals : [], {
    open: () => depth++,
    text(text) {
      if (/\S/.test(text)) lineDepth ??= depth;
      lines.flow(text);
    },
    close() {
      if (depth-- !== lineDepth) return;
      lineDepth = undefined;
      lines.endLine();
    },
  });
  visitXml(xml, visitor);
}
