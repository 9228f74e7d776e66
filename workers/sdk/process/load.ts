import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Entry } from '../../../shared/processes/messages.js';

type Exported = (...given: unknown[]) => unknown;

const property = (holder: unknown, name: string): unknown => (Object(holder) as Record<string, unknown>)[name];

async function loadModule({ file, project }: Entry): Promise<unknown> {
  if (!project) return import(pathToFileURL(file).href);
  const { loadProjectFile } = await import('./project-code.js');
  return loadProjectFile(file, project.included);
}

async function loadExport(entry: Entry): Promise<Exported> {
  const { file, exportName } = entry;
  const module = await loadModule(entry);
  // The exports of CommonJS that `import` cannot see by name are under `default`.
  const exported = property(module, exportName) ?? property(property(module, 'default'), exportName);
  if (typeof exported !== 'function') throw new Error(`${basename(file)} exports no function named ${exportName}`);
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
