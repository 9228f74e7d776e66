import type { RenditorClient } from '../../../../shared/client/index.js';
import type { Entity } from '../../../../shared/protocol/library.js';
import { href } from '../ui/index.js';

export type Item = NonNullable<Entity['entities']>[number];

export interface Profile {
  name: string;
  path: string;
  title?: string | null;
  renditions: Record<string, unknown>[];
}

const encoded = (names: string[]): string => names.map((name) => `/${encodeURIComponent(name)}`).join('');

export const apiPath = (names: string[]): string => `/api/assets${encoded(names)}`;
export const damUrl = (names: string[]): string => `/content/dam${encoded(names)}`;
export const damPath = (names: string[]): string => ['/content/dam', ...names].join('/');
export const profilePath = (name: string): string => `/api/library/profiles${encoded([name])}`;

export const namesOf = ({ properties }: Item): string[] => properties.path?.split('/').slice(3) ?? [];
export const pageOf = (names: string[]): string => href(['assets', ...names]);

export const isFolder = (item: Item): boolean => item.class.includes('assets/folder');
export const isProcessing = (item: Item): boolean => item.properties.processing?.state === 'processing';
export const linkOf = (item: Item, rel: string): string | undefined =>
  item.links.find((it) => it.rel.includes(rel))?.href;

export async function loadProfiles(client: RenditorClient, signal: AbortSignal): Promise<Profile[]> {
  return (await client.json<{ profiles: Profile[] }>('GET', '/api/library/profiles', { signal })).profiles;
}

/** Formats any property's value as one line. */
export function textOf(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** The displayed dimensions. EXIF orientations 5 to 8 swap width and height. */
export function dimensionsOf(properties: Record<string, unknown> = {}): string {
  const [width, height] = [textOf(properties['tiff:ImageWidth']), textOf(properties['tiff:ImageLength'])];
  const isRotated = Number(properties['tiff:Orientation']) >= 5;
  return width && height && (isRotated ? `${height} × ${width}` : `${width} × ${height}`);
}
