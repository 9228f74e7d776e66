// The package's entry points, found as a user's program finds them: by name, through `exports` in package.json.
import { cpSync, realpathSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import ts from 'typescript';
import { manifestOf, repositoryRoot, runNode } from './release.js';

export const compilerOptions: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
  typeRoots: [join(repositoryRoot, 'node_modules/@types')],
  strict: true,
  noEmit: true,
};

const entryPointsOf = (checkout: string): string[] =>
  Object.keys(manifestOf(checkout).exports)
    .filter((path) => !path.endsWith('.json'))
    .map((path) => path.replace('.', 'renditor'));

/** What can be imported at run time, as in `renditor/client follow`. */
export async function readExports(checkout: string): Promise<string[]> {
  const script = `for (const entry of ${JSON.stringify(entryPointsOf(checkout))})
    for (const name of Object.keys(await import(entry))) console.log(entry, name);`;
  return (await runNode(['--input-type=module', '--eval', script], { cwd: checkout })).trim().split('\n');
}

export function declarationFileOf(checkout: string, entryPoint: string): string {
  const importer = join(realpathSync(checkout), 'program.mts');
  const mode = ts.ModuleKind.ESNext;
  const found = ts.resolveModuleName(entryPoint, importer, compilerOptions, ts.sys, undefined, undefined, mode);
  if (!found.resolvedModule?.extension.startsWith('.d.')) throw new Error(`${entryPoint} has no type declarations`);
  return found.resolvedModule.resolvedFileName;
}

/** Copies the declarations that the entry points reach, and gives each entry point's file within `folder`. */
export function copyDeclarations(checkout: string, folder: string): Record<string, string> {
  const segmentsOf = (file: string): string[] => relative(realpathSync(checkout), file).split(sep);
  // Without the build's own folder, which git ignores by its name.
  const placeOf = (file: string): string => segmentsOf(file).slice(1).join('/');

  const entries = entryPointsOf(checkout).map((entry) => [entry, declarationFileOf(checkout, entry)] as const);
  const roots = entries.map(([, file]) => file);
  for (const { fileName } of ts.createProgram(roots, compilerOptions).getSourceFiles()) {
    const isOwn = !segmentsOf(fileName).some((segment) => segment === '..' || segment === 'node_modules');
    if (isOwn) cpSync(fileName, join(folder, placeOf(fileName)));
  }
  return Object.fromEntries(entries.map(([entry, file]) => [entry, placeOf(file)]));
}
