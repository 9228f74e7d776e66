// The values of a page's form fields, and the text that was typed on it. Neither is part of the page's own content.
import { listOf, readFloats, readString, withString, type Page } from './pdfium.js';

export interface Field {
  value: string;
  /** Left, top, right and bottom, in the page's coordinates. */
  rectangle: Float32Array;
}

const subtypes = { freeText: 3, widget: 20 };
const fieldTypes = { checkBox: 2, radioButton: 3, comboBox: 4, listBox: 5, text: 6 };
const hiddenFlags = 0x02 /* Hidden */ | 0x20; /* NoView */
const passwordFlag = 0x2000;
const tick = '☑';
/** Each question about an option costs as much as the list is long. */
const maxOptions = 1000;

function valueOf({ pdfium, form }: Page, annotation: number): string {
  if (pdfium._FPDFAnnot_GetFlags(annotation) & hiddenFlags) return '';
  const subtype = pdfium._FPDFAnnot_GetSubtype(annotation);
  if (subtype === subtypes.freeText) {
    return withString(pdfium, 'Contents', (key) =>
      readString(pdfium, (text, bytes) => pdfium._FPDFAnnot_GetStringValue(annotation, key, text, bytes)),
    );
  }
  if (subtype !== subtypes.widget) return '';

  const stored = () =>
    readString(pdfium, (text, bytes) => pdfium._FPDFAnnot_GetFormFieldValue(form, annotation, text, bytes));
  const labelAt = (index: number) =>
    readString(pdfium, (text, bytes) => pdfium._FPDFAnnot_GetOptionLabel(form, annotation, index, text, bytes));
  switch (pdfium._FPDFAnnot_GetFormFieldType(form, annotation)) {
    case fieldTypes.text:
      return pdfium._FPDFAnnot_GetFormFieldFlags(form, annotation) & passwordFlag ? '' : stored();
    case fieldTypes.checkBox:
    case fieldTypes.radioButton:
      return pdfium._FPDFAnnot_IsChecked(form, annotation) ? tick : '';
    case fieldTypes.comboBox:
    case fieldTypes.listBox: {
      // The stored value may be a code, such as DE where the form shows Germany.
      const labels = listOf(Math.min(maxOptions, pdfium._FPDFAnnot_GetOptionCount(form, annotation)), (index) =>
        pdfium._FPDFAnnot_IsOptionSelected(form, annotation, index) ? [labelAt(index)] : [],
      );
      return labels.flat().join(', ') || stored();
    }
    default:
      return '';
  }
}

/** The fields that show a value. `onText` is given each text with the fonts that draw it, which last for that call. */
export function readFields(page: Page, onText?: (value: string, fonts: number[]) => void): Field[] {
  const { pdfium, handle } = page;
  const fields = listOf(pdfium._FPDFPage_GetAnnotCount(handle), (index) => {
    const annotation = pdfium._FPDFPage_GetAnnot(handle, index);
    const value = valueOf(page, annotation).trim();
    const rectangle = readFloats(pdfium, (box) => pdfium._FPDFAnnot_GetRect(annotation, box));
    if (onText && value && value !== tick) {
      const fonts = listOf(pdfium._FPDFAnnot_GetObjectCount(annotation), (at) =>
        pdfium._FPDFTextObj_GetFont(pdfium._FPDFAnnot_GetObject(annotation, at)),
      );
      onText(value, [...new Set(fonts)].filter(Boolean));
    }
    pdfium._FPDFPage_CloseAnnot(annotation);
    return { value, rectangle };
  });
  return fields.filter(({ value }) => value);
}
