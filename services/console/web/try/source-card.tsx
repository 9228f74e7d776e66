import { File as FileIcon, Upload } from 'lucide-react';
import { useEffect, useState } from 'react';
import { Card, DropZone, formatBytes, formatName } from '../ui/index.js';
import type { Source } from './run.js';

/** Decoding a larger picture for its thumbnail would stall the page. */
const maxPreviewBytes = 50 * 1024 ** 2;

function Thumbnail({ source }: { source: Source }) {
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    const address = source instanceof File ? URL.createObjectURL(source) : source.url;
    setUrl(source.size > maxPreviewBytes ? undefined : address);
    return () => URL.revokeObjectURL(address);
  }, [source]);
  return (
    <span className="source-thumbnail">
      {url ? <img src={url} alt="" onError={() => setUrl(undefined)} /> : <FileIcon aria-hidden />}
    </span>
  );
}

export function SourceCard({ source, onChange }: { source?: Source; onChange: (file: File) => void }) {
  return (
    <Card title="Source">
      <DropZone label="Source file" onFiles={([file]) => onChange(file)}>
        {source ? (
          <span className="source">
            <Thumbnail source={source} />
            <span>
              <strong className="truncate">{formatName(source.name)}</strong>
              <span className="muted small">{formatBytes(source.size)} · Drop or choose another</span>
            </span>
          </span>
        ) : (
          <>
            <Upload aria-hidden />
            <strong>Drop a file, or choose one</strong>
            <span className="muted small">A picture, a PDF, a document or a video</span>
          </>
        )}
      </DropZone>
    </Card>
  );
}
