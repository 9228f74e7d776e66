import { allocate, type Page } from './pdfium.js';

/** The part of a page to draw, once the whole page is stretched to `page`. All in pixels. */
export interface PageView {
  page: { width: number; height: number };
  region: { left: number; top: number; width: number; height: number };
  /** Leaves the paper transparent instead of white. */
  transparent?: boolean;
}

const bitmapWithAlpha = 4;
const drawFlags = 0x01 /* annotations */ | 0x10; /* RGBA instead of BGRA */

/** RGBA pixels, not premultiplied. */
export function draw({ pdfium, handle, form }: Page, view: PageView): Buffer {
  const { left, top, width, height } = view.region;
  const bytes = width * height * 4;
  const pixels = allocate(pdfium, Math.min(bytes, 2 ** 31));
  pdfium.HEAPU8.fill(view.transparent ? 0 : 255, pixels, pixels + bytes);
  const bitmap = pdfium._FPDFBitmap_CreateEx(width, height, bitmapWithAlpha, pixels, width * 4);
  try {
    const placement = [-left, -top, view.page.width, view.page.height, 0, drawFlags] as const;
    pdfium._FPDF_RenderPageBitmap(bitmap, handle, ...placement);
    pdfium._FPDF_FFLDraw(form, bitmap, handle, ...placement);
    return Buffer.from(pdfium.HEAPU8.subarray(pixels, pixels + bytes));
  } finally {
    pdfium._FPDFBitmap_Destroy(bitmap);
    pdfium.wasmExports.free(pixels);
  }
}
