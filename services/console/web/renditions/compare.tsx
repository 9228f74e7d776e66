import { type CSSProperties, useState } from 'react';
import type { RenditionMetadata } from '../../../../shared/client/index.js';
import { Dialog, Notice, Segmented } from '../ui/index.js';
import { describeSize } from './rendition.js';

export interface Original {
  url: string;
  size?: number;
}

interface CompareProps {
  name: string;
  url: string;
  metadata: RenditionMetadata;
  original: Original;
  onClose: () => void;
}

const views = { slider: 'Slider', pair: 'Side by side' };

export function Compare({ name, url, metadata, original, onClose }: CompareProps) {
  const [chosen, setChosen] = useState<keyof typeof views>();
  const [split, setSplit] = useState(50);
  const [natural, setNatural] = useState<{ width: number; height: number }>();
  const [originalFailed, setOriginalFailed] = useState(false);

  const { 'tiff:ImageWidth': width = 1, 'tiff:ImageLength': height = 1, 'repo:size': size } = metadata;
  // A cropped or rotated rendition cannot be overlaid on its original.
  const sameAspectRatio = !natural || Math.abs((natural.width / natural.height) * (height / width) - 1) < 0.03;
  const view = originalFailed ? 'pair' : (chosen ?? (sameAspectRatio ? 'slider' : 'pair'));
  // In the slider each picture needs a backdrop, or the other would show through its transparent parts.
  const backdrop = view === 'slider' ? 'checkered' : undefined;
  const before = { 'tiff:ImageWidth': natural?.width, 'tiff:ImageLength': natural?.height, 'repo:size': original.size };
  const sizePercent = size && original.size ? [`${Number(((size / original.size) * 100).toPrecision(2))}%`] : [];

  return (
    <Dialog title={name} wide onClose={onClose}>
      {originalFailed ? (
        <Notice>This browser cannot show the original, or its link has expired.</Notice>
      ) : (
        <div>
          <Segmented label="View" options={views} value={view} onChange={setChosen} />
        </div>
      )}
      <div className={`compare ${view}`} style={{ '--split': `${split}%`, '--ratio': width / height } as CSSProperties}>
        {!originalFailed && (
          <img
            className={backdrop}
            src={original.url}
            alt="The original"
            onLoad={({ currentTarget: it }) => setNatural({ width: it.naturalWidth, height: it.naturalHeight })}
            onError={() => setOriginalFailed(true)}
          />
        )}
        <img className={backdrop} src={url} alt="The rendition" />
        {view === 'slider' && (
          <input
            type="range"
            aria-label="How much of the original shows"
            value={split}
            onChange={({ target }) => setSplit(target.valueAsNumber)}
          />
        )}
      </div>
      <div className="row spread">
        <p>
          <strong>Original</strong> <span className="muted">{describeSize(before).join(' · ')}</span>
        </p>
        <p>
          <strong>Rendition</strong>{' '}
          <span className="muted">{[...describeSize(metadata), ...sizePercent].join(' · ')}</span>
        </p>
      </div>
    </Dialog>
  );
}
