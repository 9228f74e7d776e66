import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';

/** Node has this global, but only the browser's type library declares it. */
declare const WebAssembly: {
  compile(bytes: Uint8Array): Promise<object>;
  Instance: new (module: object, imports: object) => { exports: object };
};

/** The option with which Emscripten's loader takes a module that is already compiled. */
export interface Instantiation {
  instantiateWasm(imports: object, receive: (instance: object, module: object) => void): object;
}

/**
 * Loads a package's `.wasm` file on first use, as `import()` does a script. Its instances share the compiled code,
 * which V8 goes on optimising, and nothing else.
 */
export function lazyWebAssembly(specifier: string): () => Promise<Instantiation> {
  let compiled: Promise<object> | undefined;
  return async () => {
    compiled ??= readFile(createRequire(import.meta.url).resolve(specifier)).then((bytes) =>
      WebAssembly.compile(bytes),
    );
    const module = await compiled;
    return {
      instantiateWasm(imports, receive) {
        const instance = new WebAssembly.Instance(module, imports);
        receive(instance, module);
        return instance.exports;
      },
    };
  };
}
