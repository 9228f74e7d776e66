import { pathToFileURL } from 'node:url';
import type { Entry } from './messages.js';

type Exported = (params: object) => unknown;
type Module = Record<string, unknown>;

async function loadExport({ file, exportName }: Entry): Promise<Exported> {
  const module = (await import(pathToFileURL(file).href)) as Module;
  const exported = module[exportName];
  if (typeof exported !== 'function') throw new Error(`${file} exports no function named ${exportName}`);
  return exported as Exported;
}

/** Loads each entry on first use. */
export function createLoader(): (entry: Entry) => Promise<Exported> {
  const loaded = new Map<string, Exported>();
  return async (entry) => {
    const exported = loaded.get(entry.file) ?? (await loadExport(entry));
    loaded.set(entry.file, exported);
    return exported;
  };
}
