import { Parser } from 'htmlparser2';
import { SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { skipping, visitXml } from '../media/xml/xml.js';
import type { Lines } from './lines.js';

const blocks = new Set(
  `address article aside blockquote body br caption dd details dialog div dl dt fieldset figcaption figure footer form
   h1 h2 h3 h4 h5 h6 header hr legend li main nav ol option p pre section summary table text title tr ul`.split(/\s+/),
);
const hiddenElements = ['script', 'style', 'template', 'iframe', 'noframes', 'noembed', 'rp', 'rt'];

/** Old pages leave thousands of tags open. Far beyond that, the parser's time grows with the square of the depth. */
const maxHtmlDepth = 20_000;

/** The total number of open elements that the parser may search for tags that it then ignores. */
const maxWastedSteps = 100_000_000;

/** The parser searches every open element for a stray end tag or a nested form, and reports neither to its handler. */
class BoundedParser extends Parser {
  #wastedSteps = 0;

  constructor(
    private readonly html: string,
    private readonly depth: () => number,
    ...rest: ConstructorParameters<typeof Parser>
  ) {
    super(...rest);
  }

  override onclosetag(start: number, end: number): void {
    const depthBefore = this.depth();
    super.onclosetag(start, end);
    if (this.depth() === depthBefore) this.#countSearch();
  }

  override onopentagname(start: number, end: number): void {
    if (end - start === 4 && this.html.slice(start, end).toLowerCase() === 'form') this.#countSearch();
    super.onopentagname(start, end);
  }

  #countSearch(): void {
    if ((this.#wastedSteps += this.depth()) <= maxWastedSteps) return;
    throw new SourceUnsupportedError(`The HTML has too many misplaced tags within ${this.depth()} unclosed elements`);
  }
}

/** Adds a page's title and text. An EPUB's chapters are XHTML, and their titles are left out, as they repeat the book's. */
export function addHtml(html: string, lines: Lines, kind: 'page' | 'chapter'): void {
  const skipped = kind === 'chapter' ? [...hiddenElements, 'title'] : hiddenElements;
  let [depth, skipDepth, preDepth] = [0, 0, 0];
  const parser = new BoundedParser(
    html,
    () => depth,
    {
      onopentag(name) {
        if (++depth > maxHtmlDepth) {
          throw new SourceUnsupportedError(`The HTML nests deeper than the limit of ${maxHtmlDepth}`);
        }
        if (skipDepth > 0 || skipped.includes(name)) skipDepth++;
        else if (blocks.has(name)) lines.endLine();
        if (name === 'pre') preDepth++;
      },
      ontext(text) {
        if (skipDepth > 0) return;
        if (preDepth > 0) lines.add(text);
        else lines.addCollapsed(text);
      },
      onclosetag(name) {
        depth--;
        if (name === 'pre') preDepth--;
        if (skipDepth > 0) skipDepth--;
        else if (blocks.has(name)) lines.endLine();
        else if (name === 'td' || name === 'th') lines.tab();
      },
    },
    { recognizeSelfClosing: kind === 'chapter' || html.startsWith('<?xml'), recognizeCDATA: kind === 'chapter' },
  );
  parser.end(html);
}

/** The text in these SVG elements is not displayed. */
const svgInternals = ['style', 'script', 'metadata', 'pgf', 'aipgf', 'pgfRef', 'aipgfRef'];

/** Adds a line for each element that holds text. An element within running text, such as `<b>`, stays in its line. */
export function addXml(xml: string, lines: Lines, isSvg: boolean): void {
  let depth = 0;
  /** The depth of the element whose text the line began with. */
  let lineDepth: number | undefined;
  const visitor = skipping(isSvg ? svgInternals : [], {
    open: () => depth++,
    text(text) {
      if (/\S/.test(text)) lineDepth ??= depth;
      lines.addCollapsed(text);
    },
    close() {
      if (depth-- !== lineDepth) return;
      lineDepth = undefined;
      lines.endLine();
    },
  });
  visitXml(xml, visitor);
}
