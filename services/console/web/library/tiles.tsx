import { File, FileText, Folder } from 'lucide-react';
import { Badge, formatBytes, formatName } from '../ui/index.js';
import { dimensionsOf, isFolder, type Item, linkOf, namesOf, pageOf, textOf } from './api.js';
import { Picture } from './picture.js';

const states = {
  processing: <Badge tone="info">Processing</Badge>,
  processed: <Badge tone="good">Processed</Badge>,
  failed: <Badge tone="bad">Failed</Badge>,
};

export const StateBadge = ({ item }: { item: Item }) =>
  item.properties.processing && states[item.properties.processing.state];

function summaryOf(item: Item): string {
  const { metadata = {}, contentFragment, title } = item.properties;
  if (isFolder(item)) return textOf(title) || 'Folder';
  if (contentFragment) return 'Content fragment';
  const size = metadata['dam:size'];
  return [dimensionsOf(metadata), typeof size === 'number' && formatBytes(size)].filter(Boolean).join(' · ');
}

function Tile({ item, showFolder }: { item: Item; showFolder: boolean }) {
  const { name, processing, modifiedAt = '', contentFragment } = item.properties;
  const names = namesOf(item);
  const Icon = isFolder(item) ? Folder : contentFragment ? FileText : File;
  const icon = <Icon aria-hidden />;
  return (
    <li>
      <a className="card flush asset-tile" href={pageOf(names)} title={formatName(name)}>
        <span className="asset-stage">
          {linkOf(item, 'thumbnail') ? (
            <Picture
              names={names}
              rendition="cq5dam.thumbnail.319.319.png"
              revision={modifiedAt + textOf(processing?.state)}
              alt=""
            >
              {icon}
            </Picture>
          ) : (
            icon
          )}
          {processing?.state !== 'processed' && <StateBadge item={item} />}
        </span>
        <strong className="truncate">{formatName(name)}</strong>
        <span className="truncate muted small">
          {formatName(showFolder ? `/${names.slice(0, -1).join('/')}` : summaryOf(item))}
        </span>
      </a>
    </li>
  );
}

export function Tiles({ items, showFolder }: { items: Item[]; showFolder: boolean }) {
  return (
    <ul className="asset-tiles" aria-label="Folders and assets">
      {items.map((item) => (
        <Tile key={item.properties.id} item={item} showFolder={showFolder} />
      ))}
    </ul>
  );
}
