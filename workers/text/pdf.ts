import { openPdf } from '../media/pdf/index.js';
import { GenericError } from '../../shared/protocol/errors.js';
import type { Warn } from '../../shared/protocol/warnings.js';
import type { Lines } from './lines.js';

/** A print driver uses the file's name as the title when the author gave none. */
const isFileName = (title: string): boolean =>
  /\.(docx?|pptx?|xlsx?|od[tpsg]|rtf|txt|indd|qx[dp]|pdf|dvi)$/i.test(title);

/** A page without text is taken for a scan if pictures cover this much of it. Less is a logo or an ornament. */
const minScanShare = 0.2;

/** Adds the title, then a line for each printed line. With `page`, it adds only that page. */
export async function addPdf(path: string, lines: Lines, page: number | undefined, warn: Warn): Promise<void> {
  using pdf = await openPdf(path);
  if (page !== undefined && page > pdf.pageCount) {
    throw new GenericError(`page: there is no page ${page}; the PDF has ${pdf.pageCount}`);
  }
  if (page === undefined && pdf.title && !isFileName(pdf.title)) {
    lines.addCollapsed(pdf.title);
    lines.endLine();
  }
  for (const { code, message } of pdf.warnings) warn(code, message);
  const scans: number[] = [];
  for (let number = page ?? 1; number <= (page ?? pdf.pageCount); number++) {
    const text = pdf.text(number);
    if (!text.trim() && pdf.pictureShare(number) >= minScanShare) scans.push(number);
    for (const line of text.split(/[\n\f]/)) {
      lines.add(line);
      lines.endLine();
    }
  }
  if (scans.length) {
    const pages = scans.length === 1 ? 'One page is only a picture' : `${scans.length} pages are only pictures`;
    warn('NoTextFound', `${pages} and gave no text: ${scans.length === 1 ? 'page' : 'pages'} ${scans.join(', ')}`);
  }
}
