import { type ReactNode, useEffect, useState } from 'react';
import { useLoad, useSession } from '../ui/index.js';
import { apiPath } from './api.js';

interface PictureProps {
  names: string[];
  rendition: string;
  /** Changes when the rendition may have. */
  revision: unknown;
  alt: string;
  /** Shown until there is a picture. */
  children: ReactNode;
}

/** Shows a rendition. It is fetched, because an `<img>` cannot send the token. The browser's cache still applies. */
export function Picture({ names, rendition, revision, alt, children }: PictureProps) {
  const { client } = useSession();
  const path = apiPath([...names, 'renditions', rendition]);
  const { data } = useLoad((signal) => client.exchange('GET', path, { signal }, (it) => it.blob()), [path, revision], {
    keep: true,
  });
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    if (!data) return;
    const objectUrl = URL.createObjectURL(data);
    setUrl(objectUrl);
    return () => URL.revokeObjectURL(objectUrl);
  }, [data]);
  return url ? <img className="checkered" src={url} alt={alt} /> : children;
}
