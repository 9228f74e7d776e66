import { lazyWebAssembly, type Instantiation } from '../webassembly.js';

const compiled = lazyWebAssembly('@hyzyla/pdfium/pdfium.wasm');

type Handle = number;
type Pointer = number;
type Placement = [left: number, top: number, width: number, height: number, rotate: number, flags: number];

/** The part of PDFium's C interface that is used here. The package's own wrapper cannot draw a part of a page. */
export interface Pdfium {
  /** Replaced whenever the memory grows, so never kept across a call. */
  HEAPU8: Uint8Array;
  wasmExports: { malloc(bytes: number): Pointer; free(pointer: Pointer): void };
  _FPDF_InitLibrary(): void;
  _FPDF_GetLastError(): number;
  _FPDF_LoadMemDocument(data: Pointer, bytes: number, password: Pointer): Handle;
  _FPDF_CloseDocument(document: Handle): void;
  _FPDF_GetPageCount(document: Handle): number;
  _FPDF_GetMetaText(document: Handle, tag: Pointer, text: Pointer, bytes: number): number;
  _FPDF_LoadPage(document: Handle, index: number): Handle;
  _FPDF_ClosePage(page: Handle): void;
  _FPDF_GetPageWidth(page: Handle): number;
  _FPDF_GetPageHeight(page: Handle): number;
  _FPDF_RenderPageBitmap(bitmap: Handle, page: Handle, ...placement: Placement): void;
  _FPDF_FFLDraw(form: Handle, bitmap: Handle, page: Handle, ...placement: Placement): void;
  _FPDFDOC_InitFormFillEnvironment(document: Handle, callbacks: Pointer): Handle;
  _FPDFDOC_ExitFormFillEnvironment(form: Handle): void;
  _FORM_OnAfterLoadPage(page: Handle, form: Handle): void;
  _FORM_OnBeforeClosePage(page: Handle, form: Handle): void;
  _FPDFBitmap_CreateEx(width: number, height: number, format: number, pixels: Pointer, stride: number): Handle;
  _FPDFBitmap_Destroy(bitmap: Handle): void;
  _FPDFText_LoadPage(page: Handle): Handle;
  _FPDFText_ClosePage(text: Handle): void;
  _FPDFText_CountChars(text: Handle): number;
  _FPDFText_GetUnicode(text: Handle, index: number): number;
}

/**
 * Starts a PDFium of its own for one document. WebAssembly memory never shrinks, and a bad file can spoil it, so an
 * instance is not reused. It sees no file system and no network.
 */
export async function startPdfium(): Promise<Pdfium> {
  const [{ PDFiumModule }, instantiation] = await Promise.all([import('@hyzyla/pdfium'), compiled()]);
  const start = PDFiumModule as unknown as (options: Instantiation) => Promise<Pdfium>;
  const pdfium = await start(instantiation);
  pdfium._FPDF_InitLibrary();
  return pdfium;
}
