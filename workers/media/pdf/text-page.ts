import { listOf, readFloats, type Page, type Pdfium } from './pdfium.js';

export const objectTypes = { text: 1, image: 3, form: 5 };
const strokeMode = 1;
/** PDFium's own limit, in points. */
const minWidth = 0.01;

export const objectsOfPage = ({ pdfium, handle }: Page): number[] =>
  listOf(pdfium._FPDFPage_CountObjects(handle), (index) => pdfium._FPDFPage_GetObject(handle, index));

export const objectsOfForm = (pdfium: Pdfium, form: number): number[] =>
  listOf(pdfium._FPDFFormObj_CountObjects(form), (index) => pdfium._FPDFFormObj_GetObject(form, index));

/** The text objects of no width, among those whose font is not embedded. */
function blankTextIn(pdfium: Pdfium, object: number): number[] {
  const type = pdfium._FPDFPageObj_GetType(object);
  if (type === objectTypes.form) return objectsOfForm(pdfium, object).flatMap((part) => blankTextIn(pdfium, part));
  if (type !== objectTypes.text || pdfium._FPDFFont_GetIsEmbedded(pdfium._FPDFTextObj_GetFont(object))) return [];
  const [left = 0, , right = 0] = readFloats(pdfium, (at) =>
    pdfium._FPDFPageObj_GetBounds(object, at, at + 4, at + 8, at + 12),
  );
  return right - left < minWidth ? [object] : [];
}

/** Measuring text as if it were stroked adds the width of the stroke, and does not change how it is drawn. */
function measure(pdfium: Pdfium, object: number, asStroked: boolean): void {
  const mode = pdfium._FPDFTextObj_GetTextRenderMode(object);
  if (asStroked) pdfium._FPDFTextObj_SetTextRenderMode(object, strokeMode);
  pdfium._FPDFPageObj_Transform(object, 1, 0, 0, 1, 0, 0);
  pdfium._FPDFTextObj_SetTextRenderMode(object, mode);
}

/**
 * The handle of a page's characters, which the caller closes. PDFium leaves out text of no width, and a lone character
 * that its stand-in font lacks has none, so such text is given a width. Lone spaces stay out, since they join lines.
 */
export function loadTextPage(page: Page): number {
  const { pdfium, handle } = page;
  const blank = new Set(objectsOfPage(page).flatMap((object) => blankTextIn(pdfium, object)));
  for (const object of blank) measure(pdfium, object, true);
  const text = pdfium._FPDFText_LoadPage(handle);
  for (let index = 0, count = pdfium._FPDFText_CountChars(text); index < count && blank.size; index++) {
    if (pdfium._FPDFText_GetUnicode(text, index) > 0x20) blank.delete(pdfium._FPDFText_GetTextObject(text, index));
  }
  if (!blank.size) return text;
  pdfium._FPDFText_ClosePage(text);
  for (const object of blank) measure(pdfium, object, false);
  return pdfium._FPDFText_LoadPage(handle);
}
