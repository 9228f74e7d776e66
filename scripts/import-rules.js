// The ESLint rule behind the layout that docs/architecture.md describes: imports run one way, and never in a circle.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const root = join(import.meta.dirname, '..');

/**
 * Says why one file may not import another, if it may not. Both paths are relative to the project.
 * @param {string} from
 * @param {string} to
 * @returns {string | undefined}
 */
function layerProblem(from, to) {
  const [fromLayer, fromPart] = from.split('/');
  const [toLayer, toPart] = to.split('/');
  if (toLayer !== 'shared' && toLayer !== 'workers' && toLayer !== 'services')
    return 'The product imports no test or script';
  if (fromLayer === 'shared') return toLayer === 'shared' ? undefined : 'shared imports nothing above it';
  if (fromLayer === 'workers') {
    if (toLayer === 'services') return 'A worker imports no service';
    const isState = toLayer === 'shared' && (toPart === 'store' || toPart === 'queue');
    if (isState) return 'A worker never sees the store or the queue';
    return undefined;
  }
  if (fromPart === 'cli' || toLayer === 'shared') return undefined;
  if (toLayer === 'workers')
    return fromPart === 'worker-tools' ? undefined : 'A service reads no file, so it imports nothing from workers/';
  if (toPart === fromPart || (fromPart === 'workflows' && to === 'services/library/index.ts')) return undefined;
  return 'A service imports no other service; services/cli wires them together';
}

/**
 * The source file that a relative import names.
 * @param {string} from
 * @param {string} specifier
 */
function sourceOf(from, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(root, dirname(from), specifier).replace(/\.js$/, '');
  const found = [`${path}.ts`, `${path}.tsx`, `${path}.js`].find(existsSync);
  return found && relative(root, found).split(sep).join('/');
}

/** @type {Map<string, { text: string, imports: string[] }>} */
const parsed = new Map();

/**
 * Imports of types and `import()` count too, since a reader follows them all the same.
 * @param {string} file
 */
function importsOf(file) {
  const text = readFileSync(join(root, file), 'utf8');
  const known = parsed.get(file);
  if (known?.text === text) return known.imports;
  const imports = ts.preProcessFile(text).importedFiles.flatMap(({ fileName }) => sourceOf(file, fileName) ?? []);
  parsed.set(file, { text, imports });
  return imports;
}

/**
 * The chain of imports that leads from one file to another, if there is one.
 * @param {string} from
 * @param {string} to
 * @param {Set<string>} seen
 * @returns {string[] | undefined}
 */
function chain(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = chain(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
export const importRules = {
  create(context) {
    const file = relative(root, context.filename).split(sep).join('/');
    /** @type {Set<string>} */
    const seen = new Set();
    /** @param {{ source?: import('estree').Node | null }} node */
    const check = ({ source }) => {
      if (source?.type !== 'Literal' || typeof source.value !== 'string') return;
      const imported = sourceOf(file, source.value);
      if (!imported) return;
      const circle = chain(imported, file, seen);
      const message = layerProblem(file, imported) ?? (circle && `These imports form a circle: ${circle.join(' > ')}`);
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
