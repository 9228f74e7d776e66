// Lets PDFium call JavaScript. A C function pointer is an index into a table that holds only WebAssembly functions.
import type { Pdfium } from './pdfium.js';

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: { f: unknown } };
};

/** For each callback: its parameters and results, all 32-bit integers, and the member whose table entry it takes. */
const signatures = {
  writeBlock: { parameters: 3, results: 1, member: 1 },
  enumFonts: { parameters: 2, results: 0, member: 2 },
  mapFont: { parameters: 7, results: 1, member: 3 },
  getFontData: { parameters: 5, results: 1, member: 5 },
  getFaceName: { parameters: 4, results: 1, member: 6 },
};

/** A module that imports one function and exports it again, which makes it a WebAssembly function. */
function wrapperModule(parameters: number, results: number): object {
  const integers = (count: number) => [count, ...Array<number>(count).fill(0x7f)];
  const section = (id: number, entry: number[]) => [id, entry.length + 1, 1, ...entry];
  const name = [1, 'f'.charCodeAt(0)];
  return new WebAssembly.Module(
    Uint8Array.from([
      ...Buffer.from('\0asm\x01\0\0\0'),
      ...section(1 /* types */, [0x60, ...integers(parameters), ...integers(results)]),
      ...section(2 /* imports */, [...name, ...name, 0, 0]),
      ...section(7 /* exports */, [...name, 0, 0]),
    ]),
  );
}

/**
 * Gives a function pointer that lasts until the same callback is set again. This build's table cannot grow, so the
 * entries are taken from the default FPDF_SYSFONTINFO, whose functions nothing else calls.
 */
export function setCallback(
  pdfium: Pdfium,
  name: keyof typeof signatures,
  callback: (...args: number[]) => unknown,
): number {
  const { parameters, results, member } = signatures[name];
  const defaults = pdfium._FPDF_GetDefaultSystemFontInfo();
  const index = pdfium.HEAP32[defaults / 4 + member];
  if (!index) throw new Error('This build of PDFium has no default font callbacks');
  const { exports } = new WebAssembly.Instance(wrapperModule(parameters, results), { f: { f: callback } });
  pdfium.wasmExports.__indirect_function_table.set(index, exports.f);
  return index;
}
