import { openPdf } from '../media/pdf/index.js';
import { GenericError } from '../../shared/protocol/errors.js';
import type { Lines } from './lines.js';

/** A print driver uses the file's name as the title when the author gave none. */
const isFileName = (title: string): boolean =>
  /\.(docx?|pptx?|xlsx?|od[tpsg]|rtf|txt|indd|qx[dp]|pdf|dvi)$/i.test(title);

/** Adds the title, then a line for each printed line. With `page`, it adds only that page. */
export async function addPdf(path: string, lines: Lines, page: number | undefined): Promise<void> {
  using pdf = await openPdf(path);
  if (page !== undefined && page > pdf.pageCount) {
    throw new GenericError(`page: there is no page ${page}; the PDF has ${pdf.pageCount}`);
  }
  if (page === undefined && pdf.title && !isFileName(pdf.title)) {
    lines.addCollapsed(pdf.title);
    lines.endLine();
  }
  for (let number = page ?? 1; number <= (page ?? pdf.pageCount); number++) {
    for (const line of pdf.text(number).split(/[\n\f]/)) {
      lines.add(line);
      lines.endLine();
    }
  }
}
