import { Columns2, Download, File, ImageOff } from 'lucide-react';
import { useState } from 'react';
import type { RenditionMetadata } from '../../../../shared/client/index.js';
import { formatDuration, IconButton, Loading, Notice } from '../ui/index.js';
import { Compare, type Original } from './compare.js';
import { contentUrlOf, type JobRendition, type Kind, kindOf, describeSize, nameOf } from './rendition.js';
import { TextPreview } from './text-preview.js';

interface PreviewProps {
  name: string;
  url: string;
  kind: Kind;
  metadata: RenditionMetadata;
}

function Preview({ name, url, kind, metadata }: PreviewProps) {
  const [broken, setBroken] = useState(false);
  if (kind === 'xmp' || kind === 'text') {
    return <TextPreview name={name} url={url} charset={metadata['repo:encoding']} isXmp={kind === 'xmp'} />;
  }
  if (kind === 'other' || broken) {
    return (
      <div className="rendition-stage muted small">
        {broken ? <ImageOff aria-hidden /> : <File aria-hidden />}
        {broken
          ? 'It cannot be shown. Its link may have expired.'
          : `A browser cannot show ${metadata['dc:format'] ?? 'this'}.`}
      </div>
    );
  }
  return (
    <div className="rendition-stage">
      {kind === 'picture' ? (
        <img className="checkered" src={url} alt={name} onError={() => setBroken(true)} />
      ) : (
        <video src={url} aria-label={name} controls preload="metadata" onError={() => setBroken(true)} />
      )}
    </div>
  );
}

interface RenditionCardProps extends JobRendition {
  acceptedAt: string;
  original?: Original;
}

export function RenditionCard({ rendition, event, acceptedAt, original }: RenditionCardProps) {
  const [comparing, setComparing] = useState(false);
  const name = nameOf(rendition);
  const url = contentUrlOf(event);
  const metadata = event?.metadata ?? {};
  const kind = kindOf(metadata);
  const took = event ? formatDuration(Date.parse(event.date) - Date.parse(acceptedAt)) : 'Waiting';
  const warnings = event?.type === 'rendition_created' ? event.warnings : undefined;
  const isWide = event?.type === 'rendition_failed' || warnings !== undefined || kind === 'xmp' || kind === 'text';

  return (
    <li className={isWide ? 'card flush rendition wide' : 'card flush rendition'}>
      <div className="rendition-caption">
        <h3 className="truncate" title={name}>
          {name}
        </h3>
        <p className="muted">{[...describeSize(metadata), took].join(' · ')}</p>
        {url && original && kind === 'picture' && (
          <IconButton icon={Columns2} label={`Compare ${name} with the original`} onClick={() => setComparing(true)} />
        )}
        {url && (
          <a
            className="button quiet icon"
            href={url}
            download={name}
            target="_blank"
            aria-label={`Download ${name}`}
            title="Download"
          >
            <Download aria-hidden />
          </a>
        )}
      </div>
      {!event && (
        <div className="rendition-stage">
          <Loading label={`Making ${name}`} />
        </div>
      )}
      {event?.type === 'rendition_failed' && (
        <Notice tone="bad">
          <strong>{event.errorReason}</strong>
          <p>{event.errorMessage}</p>
        </Notice>
      )}
      {warnings?.map(({ code, message }) => (
        <Notice key={code + message} tone="warn">
          <strong>{code}</strong>
          <p>{message}</p>
        </Notice>
      ))}
      {url && <Preview name={name} url={url} kind={kind} metadata={metadata} />}
      {comparing && url && original && (
        <Compare name={name} url={url} metadata={metadata} original={original} onClose={() => setComparing(false)} />
      )}
    </li>
  );
}
