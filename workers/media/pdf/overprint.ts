// PDFium neither simulates overprint nor reports it. Nearly every print export sets it for black, where it changes
// nothing that one can see. So the page is drawn twice, once with overprinting objects letting what lies below them
// show through, and the two drawings are compared.
import { setCallback } from './callbacks.js';
import { draw } from './draw.js';
import { withBytes, type Pdfium } from './pdfium.js';

/** The check holds several copies of a page's pictures in memory. */
const maxFileBytes = 256 * 1024 ** 2;
const trialSize = 600;
/** Black ink alone is drawn as 35, 31, 32, so it darkens by less than this over any colour. */
const minDifference = 48;
const minPixels = 20;

/** False where the file's bytes prove that it sets no overprint. Object streams are compressed, and prove nothing. */
export function maySetOverprint(pdf: Buffer): boolean {
  if (pdf.length > maxFileBytes) return false;
  for (let at = pdf.indexOf('true'); at >= 0; at = pdf.indexOf('true', at + 4)) {
    if (/\/op\s+$/i.test(pdf.toString('latin1', Math.max(0, at - 8), at))) return true;
  }
  return pdf.includes('/ObjStm');
}

/** One page as a PDF of its own, as Latin-1. PDFium writes it unencrypted, with its dictionaries in plain text. */
function copyOfPage(pdfium: Pdfium, document: number, number: number): string {
  const integers = (...values: number[]) => new Uint8Array(Int32Array.from(values).buffer);
  let pdf = '';
  const write = setCallback(pdfium, 'writeBlock', (_, data, bytes) => {
    pdf += Buffer.from(pdfium.HEAPU8.buffer, data, bytes).toString('latin1');
    return 1;
  });
  const copy = pdfium._FPDF_CreateNewDocument();
  withBytes(pdfium, integers(number - 1), (index) => pdfium._FPDF_ImportPagesByIndex(copy, document, index, 1, 0));
  withBytes(pdfium, integers(1 /* the structure's version */, write), (to) => pdfium._FPDF_SaveAsCopy(copy, to, 0));
  pdfium._FPDF_CloseDocument(copy);
  return pdf;
}

interface Overprint {
  fills: boolean;
  strokes: boolean;
}

// A blend mode makes PDFium draw an object on a bitmap of its own, which can move letters by a fraction of a pixel. A
// soft mask does the same, so overprinting objects get one that hides nothing in both drawings.
const maskNumber = 4_000_000;
const maskObject = `${maskNumber} 0 obj<</Subtype/Form/BBox[0 0 1 1]/Group<</S/Transparency/CS/DeviceGray>>/Length 0>>
stream\n\nendstream endobj\n`;
const clearMask = `<</S/Luminosity/BC[1]/G ${maskNumber} 0 R>>`;

/** Adds entries to each graphics state that turns overprint on or off. Of two equal keys, PDFium takes the later. */
function withEntries(pdf: string, entriesFor: (overprint: Overprint) => string): string {
  // Without spot colours, an object replaces all four inks unless the overprint mode is 1 (ISO 32000-1, 8.6.7).
  const hasSpots = /\/(Separation|DeviceN)\b/.test(pdf);
  const hasMode = pdf.includes('/OPM 1');
  return pdf.replace(/<<[^<>]*(?=>>)/g, (state) => {
    const [strokes, fills = strokes] = [/\/OP (true|false)/, /\/op (true|false)/].map((key) => key.exec(state)?.[1]);
    if (!fills || /\/BM ?\/(?!Normal|Compatible)/.test(state)) return state;
    const hasEffect = hasSpots || (hasMode && !state.includes('/OPM 0'));
    const overprint = { fills: hasEffect && fills === 'true', strokes: hasEffect && strokes === 'true' };
    const mask = /\/SMask \d/.test(state) ? '' : `/SMask${overprint.fills || overprint.strokes ? clearMask : '/None'}`;
    return state + mask + entriesFor(overprint);
  });
}

function drawSmall(pdfium: Pdfium, pdf: string): Buffer {
  // The entries move the objects, so PDFium is made to look for them and not to trust their table.
  const bytes = Buffer.from(pdf.slice(0, pdf.lastIndexOf('startxref')) + maskObject, 'latin1');
  return withBytes(pdfium, bytes, (data) => {
    const document = pdfium._FPDF_LoadMemDocument(data, bytes.length, 0);
    const handle = pdfium._FPDF_LoadPage(document, 0);
    const page = { width: trialSize, height: trialSize };
    const pixels = draw({ pdfium, handle, form: 0 }, { page, region: { left: 0, top: 0, ...page } });
    pdfium._FPDF_ClosePage(handle);
    pdfium._FPDF_CloseDocument(document);
    return pixels;
  });
}

function differ(one: Buffer, other: Buffer): boolean {
  const differsAt = (at: number) => Math.abs((one[at] ?? 0) - (other[at] ?? 0)) > minDifference;
  let pixels = 0;
  for (let at = 0; at < one.length; at += 4) if (differsAt(at) || differsAt(at + 1) || differsAt(at + 2)) pixels++;
  return pixels >= minPixels;
}

/** Whether the page would look different in print because of overprint. */
export function overprintMatters(pdfium: Pdfium, document: number, number: number): boolean {
  const pdf = copyOfPage(pdfium, document, number);
  if (!/\/op true/i.test(pdf)) return false;
  // A blend mode applies to fills and strokes alike, so where only one of them overprints, the other is hidden.
  const trials: ((overprint: Overprint, mode: string) => string)[] = [
    ({ fills, strokes }, mode) => (fills ? `/CA ${Number(strokes)}/BM/${mode}` : '/CA 1/BM/Normal'),
    ({ fills, strokes }, mode) => (strokes && !fills ? `/ca 0/BM/${mode}` : '/ca 1/BM/Normal'),
  ];
  return trials.some((entriesFor) => {
    const [plain = '', blended = ''] = ['Normal', 'Darken'].map((mode) =>
      withEntries(pdf, (overprint) => entriesFor(overprint, mode)),
    );
    return plain !== blended && differ(drawSmall(pdfium, plain), drawSmall(pdfium, blended));
  });
}
