import type { JobDetail, RenditionEvent, RenditionMetadata } from '../../../../shared/client/index.js';
import { formatBytes, formatName } from '../ui/format.js';

export type JobRendition = JobDetail['renditions'][number];

export function nameOf({ name, fmt, worker }: Record<string, unknown>): string {
  const given = [name, fmt, worker].find((it): it is string => typeof it === 'string' && it !== '');
  return formatName(given ?? 'rendition');
}

/**
 * A target can only be written, so Try it adds to each rendition a `previewUrl` that reads it. The job then holds all
 * that is needed to show its results again, after a reload or a retry.
 */
export function previewUrlOf({ previewUrl }: Record<string, unknown>): string | undefined {
  return typeof previewUrl === 'string' && /^https?:\/\//.test(previewUrl) ? previewUrl : undefined;
}

/** Where the content of a finished rendition can be read, if anywhere. */
export function contentUrlOf(event: RenditionEvent | null): string | undefined {
  return event?.type === 'rendition_created' ? (event.data ?? previewUrlOf(event.rendition)) : undefined;
}

/** As in `['320 × 240', '12.1 KB']`. */
export function describeSize(metadata: RenditionMetadata = {}): string[] {
  const { 'tiff:ImageWidth': width, 'tiff:ImageLength': height, 'repo:size': size } = metadata;
  return [...(width && height ? [`${width} × ${height}`] : []), ...(size === undefined ? [] : [formatBytes(size)])];
}

export type Kind = 'picture' | 'video' | 'xmp' | 'text' | 'other';

export function kindOf({ 'dc:format': type = '' }: RenditionMetadata): Kind {
  if (/^image\/(jpeg|png|gif|webp|avif|svg\+xml|bmp)$/.test(type)) return 'picture';
  if (/^video\/(mp4|webm)$/.test(type)) return 'video';
  if (type === 'application/rdf+xml') return 'xmp';
  return /^text\/|[/+](json|xml)$/.test(type) ? 'text' : 'other';
}
