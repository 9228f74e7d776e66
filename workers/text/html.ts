import { Parser } from 'htmlparser2';
import { SourceUnsupportedError } from '../../shared/protocol/errors.js';
import type { Lines } from './lines.js';

const blocks = new Set(
  `address article aside blockquote body br caption dd details dialog div dl dt fieldset figcaption figure footer form
   h1 h2 h3 h4 h5 h6 header hr legend li main nav ol option p pre section summary table text title tr ul`.split(/\s+/),
);
const unshown = ['script', 'style', 'template', 'iframe', 'noframes', 'noembed', 'rp', 'rt'];

/** Old pages leave thousands of tags open. Far beyond that, the parser's time grows with the square of the depth. */
const deepestNesting = 20_000;

/** A page's title and text. A book's chapters are XHTML, and their titles only repeat the book's. */
export function addHtml(html: string, lines: Lines, kind: 'page' | 'chapter'): void {
  const skipped = kind === 'chapter' ? [...unshown, 'title'] : unshown;
  let [depth, skipDepth, preDepth] = [0, 0, 0];
  const parser = new Parser(
    {
      onopentag(name) {
        if (++depth > deepestNesting) {
          throw new SourceUnsupportedError(`The HTML nests deeper than the limit of ${deepestNesting}`);
        }
        if (skipDepth > 0 || skipped.includes(name)) skipDepth++;
        else if (blocks.has(name)) lines.endLine();
        if (name === 'pre') preDepth++;
      },
      ontext(text) {
        if (skipDepth > 0) return;
        if (preDepth > 0) lines.add(text);
        else lines.flow(text);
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
