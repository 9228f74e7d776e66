import { contentPart } from '../tree/paths.js';
import type { NodeKind } from '../types.js';

export const folderType = 'sling:OrderedFolder';
export const assetType = 'dam:Asset';

const partTypes: readonly [RegExp, string][] = [
  [/^$/, 'dam:AssetContent'],
  [/^\/renditions$/, 'nt:folder'],
  [/^\/renditions\/[^/]+$/, 'nt:file'],
  [/^\/renditions\/[^/]+\/jcr:content$/, 'nt:resource'],
];

/** The JCR type of the node at a path below a folder or an asset. The empty path is the folder or asset itself. */
export function nodeTypeAt(owner: NodeKind, part: string): string {
  if (!part) return owner === 'folder' ? folderType : assetType;
  const inContent = part.slice(contentPart.length);
  return (owner !== 'folder' && partTypes.find(([pattern]) => pattern.test(inContent))?.[1]) || 'nt:unstructured';
}

const supertypes = new Map([
  [folderType, ['sling:Folder', 'nt:folder', 'nt:hierarchyNode']],
  [assetType, ['nt:hierarchyNode']],
  ['dam:AssetContent', ['nt:unstructured']],
  ['nt:folder', ['nt:hierarchyNode']],
  ['nt:file', ['nt:hierarchyNode']],
]);

export const isOfType = (type: string, wanted: string): boolean =>
  wanted === type || wanted === 'nt:base' || (supertypes.get(type)?.includes(wanted) ?? false);
