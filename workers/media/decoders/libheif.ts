import { createRequire } from 'node:module';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { lazyWebAssembly, type Instantiation } from '../webassembly.js';
import { withByteReader } from './byte-reader.js';

const compiled = lazyWebAssembly('libheif-js/libheif-wasm/libheif.wasm');

type Pointer = number;

/** libheif's C interface, in WebAssembly. The package's own wrapper gives no profile, and logs errors instead. */
export interface Libheif {
  /** Calls `heif_NAME`. */
  call(name: string, ...args: number[]): number;
  /** Calls a function that returns a `heif_error`, and throws that. */
  attempt(name: string, ...args: number[]): void;
  /** The same, for a function that gives its result through the pointer that `argumentsWith` is handed. */
  obtain(name: string, argumentsWith: (result: Pointer) => number[]): Pointer;
  allocate(bytes: number): Pointer;
  /** A view that lasts only until the next call. */
  bytes(pointer: Pointer, length: number): Buffer;
  text(pointer: Pointer): string;
}

type Module = Record<`_${string}`, ((...args: number[]) => number) | undefined> & { HEAPU8: Uint8Array };

const unsupportedCodes = [3 /* file type */, 4 /* feature */, 6 /* memory */, 11 /* no decoder */];

/** Starts a libheif of its own for one file, so that nothing need be freed and its memory goes with it. */
export async function startLibheif(): Promise<Libheif> {
  const require = createRequire(import.meta.url);
  const start = require('libheif-js/libheif-wasm/libheif.js') as (options: Instantiation) => Module;
  const module = start(await compiled());

  function invoke(name: string, ...args: number[]): number {
    const exported = module[`_${name}`];
    if (!exported) throw new Error(`libheif has no function ${name}`);
    return exported(...args) >>> 0;
  }
  function allocate(length: number): Pointer {
    const pointer = length < 2 ** 31 && invoke('malloc', Math.max(1, length));
    if (!pointer) throw new SourceUnsupportedError('The HEIC needs more than the 2 GB of memory that its decoder has');
    return pointer;
  }
  const bytes = (pointer: Pointer, length: number) => Buffer.from(module.HEAPU8.buffer, pointer, length);
  const text = (pointer: Pointer) => bytes(pointer, module.HEAPU8.indexOf(0, pointer) - pointer).toString();
  const call = (name: string, ...args: number[]) => invoke(`heif_${name}`, ...args);

  const [error, result] = [allocate(12), allocate(4)];
  function attempt(name: string, ...args: number[]): void {
    call(name, error, ...args);
    const [code, message] = [bytes(error, 12).readUInt32LE(0), bytes(error, 12).readUInt32LE(8)];
    if (code === 0) return;
    const detail = text(message).trim();
    throw unsupportedCodes.includes(code) && !/end of (file|data)/i.test(detail)
      ? new SourceUnsupportedError(`This kind of HEIC is not supported: ${detail}`)
      : new SourceCorruptError(`The HEIC is cut off or damaged: ${detail}`);
  }
  function obtain(name: string, argumentsWith: (result: Pointer) => number[]): Pointer {
    attempt(name, ...argumentsWith(result));
    return bytes(result, 4).readUInt32LE();
  }
  return { call, attempt, obtain, allocate, bytes, text };
}

/** Returns a context that holds the file. No image is decoded yet. */
export function loadFile(heif: Libheif, path: string): Promise<Pointer> {
  return withByteReader(path, 'HEIC', async (file) => {
    const data = heif.allocate(file.size);
    (await file.read(0, file.size)).copy(heif.bytes(data, file.size));
    const context = heif.call('context_alloc');
    heif.attempt('context_read_from_memory_without_copy', context, data, file.size, 0);
    return context;
  });
}
