import { formatName } from '../ui/index.js';
import { pageOf } from './api.js';

/** The folders above a node. */
export function Breadcrumbs({ names }: { names: string[] }) {
  return (
    <nav className="asset-crumbs" aria-label="Folders above">
      {names.map((_, depth) => (
        <a key={depth} href={pageOf(names.slice(0, depth))}>
          {depth ? formatName(names[depth - 1] ?? '') : 'Assets'}
        </a>
      ))}
    </nav>
  );
}
