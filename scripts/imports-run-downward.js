// The ESLint rule behind the layering that docs/architecture.md describes.
import { dirname, join, relative, resolve, sep } from 'node:path';

const root = join(import.meta.dirname, '..');

/**
 * Says why one file may not import another, if it may not. Both paths are relative to the project.
 * @param {string} from
 * @param {string} to
 * @returns {string | undefined}
 */
export function objection(from, to) {
  const [fromLayer, fromPart] = from.split('/');
  const [toLayer, toPart] = to.split('/');
  if (fromLayer === 'shared') return toLayer === 'shared' ? undefined : 'shared imports nothing above it';
  if (fromLayer === 'workers') {
    if (toLayer === 'services') return 'a worker imports no service';
    const state = toLayer === 'shared' && (toPart === 'store' || toPart === 'queue');
    return state ? 'a worker never sees the store or the queue' : undefined;
  }
  if (toLayer !== 'services' || toPart === fromPart || fromPart === 'cli') return undefined;
  if (fromPart === 'workflows' && to === 'services/library/index.js') return undefined;
  return 'a service imports no other service; services/cli wires them together';
}

/** @type {import('eslint').Rule.RuleModule} */
export const importsRunDownward = {
  create(context) {
    /** @param {string} path */
    const inProject = (path) => relative(root, path).split(sep).join('/');
    /** @param {{ source?: import('estree').Node | null }} node */
    const check = ({ source }) => {
      if (source?.type !== 'Literal' || typeof source.value !== 'string' || !source.value.startsWith('.')) return;
      const message = objection(
        inProject(context.filename),
        inProject(resolve(dirname(context.filename), source.value)),
      );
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
