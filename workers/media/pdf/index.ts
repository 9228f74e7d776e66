import { open } from 'node:fs/promises';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { startPdfium, type Pdfium } from './pdfium.js';

/** The part of a page to draw, once the whole page is stretched to `page`. All in pixels. */
export interface PageView {
  page: { width: number; height: number };
  region: { left: number; top: number; width: number; height: number };
  /** Leaves the paper transparent instead of white. */
  transparent?: boolean;
}

/** Pages are counted from 1. */
export interface PdfDocument extends Disposable {
  pageCount: number;
  title: string | undefined;
  /** In points, as the page is shown: with its crop box and its rotation. */
  pageSize(page: number): { width: number; height: number };
  /** One line for each printed line, joined by LF. */
  text(page: number): string;
  /** RGBA pixels, not premultiplied. */
  draw(page: number, view: PageView): Buffer;
  close(): void;
}

// The file, and all that is made from it, must fit in WebAssembly's 2 GB.
const maxFileBytes = 1536 * 1024 ** 2;
const errorCodes = { password: 4, security: 5 };
const bitmapWithAlpha = 4;
const drawFlags = 0x01 /* annotations */ | 0x10; /* RGBA instead of BGRA */
const formCallbacksBytes = 256;

/** Opens a PDF. One that needs a password is `SourceUnsupported`; one that cannot be parsed is `SourceCorrupt`. */
export async function openPdf(path: string): Promise<PdfDocument> {
  const pdfium = await startPdfium();
  const document = await load(pdfium, path);
  const form = startForms(pdfium, document);
  const pageCount = pdfium._FPDF_GetPageCount(document);

  function withPage<Result>(number: number, use: (page: number) => Result): Result {
    const page = pdfium._FPDF_LoadPage(document, number - 1);
    if (!page) throw new SourceCorruptError(`Page ${number} of the PDF is damaged or missing`);
    pdfium._FORM_OnAfterLoadPage(page, form);
    try {
      return use(page);
    } finally {
      pdfium._FORM_OnBeforeClosePage(page, form);
      pdfium._FPDF_ClosePage(page);
    }
  }

  let closed = false;
  function close(): void {
    if (closed) return;
    closed = true;
    pdfium._FPDFDOC_ExitFormFillEnvironment(form);
    pdfium._FPDF_CloseDocument(document);
  }

  return {
    pageCount,
    title: readTitle(pdfium, document),
    pageSize: (number) =>
      withPage(number, (page) => ({
        width: pdfium._FPDF_GetPageWidth(page),
        height: pdfium._FPDF_GetPageHeight(page),
      })),
    text: (number) => withPage(number, (page) => readText(pdfium, page)),
    draw: (number, view) => withPage(number, (page) => draw(pdfium, page, form, view)),
    close,
    [Symbol.dispose]: close,
  };
}

function allocate(pdfium: Pdfium, bytes: number): number {
  const pointer = pdfium.wasmExports.malloc(Math.max(1, bytes)) >>> 0;
  if (!pointer) throw new SourceUnsupportedError('The PDF needs more than the 2 GB of memory that its reader has');
  return pointer;
}

async function load(pdfium: Pdfium, path: string): Promise<number> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    if (size > maxFileBytes)
      throw new SourceUnsupportedError(`The PDF has ${size} bytes; the limit is ${maxFileBytes}`);
    const data = allocate(pdfium, size);
    await file.read(pdfium.HEAPU8, data, size, 0);
    if (isCutOff(Buffer.from(pdfium.HEAPU8.buffer, data, size))) throw new SourceCorruptError('The PDF is cut off');
    const document = pdfium._FPDF_LoadMemDocument(data, size, 0);
    if (document) return document;
  } finally {
    await file.close();
  }
  const code = pdfium._FPDF_GetLastError();
  if (code === errorCodes.password) throw new SourceUnsupportedError('The PDF needs a password');
  if (code === errorCodes.security) throw new SourceUnsupportedError('The PDF is encrypted with an unsupported scheme');
  throw new SourceCorruptError('The PDF is damaged or cut off');
}

/** A PDF is cut off when no trailer follows its last object. PDFium would draw such a file with parts missing. */
function isCutOff(pdf: Buffer): boolean {
  const end = Math.max(0, pdf.lastIndexOf('%%EOF'));
  const object = pdf.lastIndexOf(' 0 obj');
  return object > end && !pdf.includes('trailer', object) && !pdf.includes('startxref', object);
}

/** Filled-in form fields are drawn only through a form environment. It gets no callbacks, so it can run nothing. */
function startForms(pdfium: Pdfium, document: number): number {
  const callbacks = allocate(pdfium, formCallbacksBytes);
  pdfium.HEAPU8.fill(0, callbacks, callbacks + formCallbacksBytes);
  pdfium.HEAPU8[callbacks] = 1; // the structure's version
  return pdfium._FPDFDOC_InitFormFillEnvironment(document, callbacks);
}

function readTitle(pdfium: Pdfium, document: number): string | undefined {
  const name = Buffer.from('Title\0');
  const tag = allocate(pdfium, name.length);
  pdfium.HEAPU8.set(name, tag);
  const bytes = pdfium._FPDF_GetMetaText(document, tag, 0, 0);
  const text = allocate(pdfium, bytes);
  pdfium._FPDF_GetMetaText(document, tag, text, bytes);
  const title = Buffer.from(pdfium.HEAPU8.subarray(text, text + bytes)).toString('utf16le');
  return title.replaceAll('\0', '').trim() || undefined;
}

/** PDFium joins a word that was hyphenated at the end of a line, and leaves one of these where the hyphen was. */
const hyphenMarks = new Set([0x0002, 0xfffe]);

function readText(pdfium: Pdfium, page: number): string {
  const characters = pdfium._FPDFText_LoadPage(page);
  const count = pdfium._FPDFText_CountChars(characters);
  let text = '';
  for (let index = 0; index < count; index++) {
    const code = pdfium._FPDFText_GetUnicode(characters, index);
    if (code > 0 && code <= 0x10ffff && !hyphenMarks.has(code)) text += String.fromCodePoint(code);
  }
  pdfium._FPDFText_ClosePage(characters);
  return text.replace(/\r\n?/g, '\n');
}

function draw(pdfium: Pdfium, page: number, form: number, view: PageView): Buffer {
  const { left, top, width, height } = view.region;
  const bytes = width * height * 4;
  const pixels = allocate(pdfium, Math.min(bytes, 2 ** 31));
  pdfium.HEAPU8.fill(view.transparent ? 0 : 255, pixels, pixels + bytes);
  const bitmap = pdfium._FPDFBitmap_CreateEx(width, height, bitmapWithAlpha, pixels, width * 4);
  try {
    const placement = [-left, -top, view.page.width, view.page.height, 0, drawFlags] as const;
    pdfium._FPDF_RenderPageBitmap(bitmap, page, ...placement);
    pdfium._FPDF_FFLDraw(form, bitmap, page, ...placement);
    return Buffer.from(pdfium.HEAPU8.subarray(pixels, pixels + bytes));
  } finally {
    pdfium._FPDFBitmap_Destroy(bitmap);
    pdfium.wasmExports.free(pixels);
  }
}
