import type { RenditionFile } from '../../shared/protocol/task.js';

export interface ContentType {
  mime: string;
  charset?: string;
}

export interface Dimensions {
  width?: number;
  height?: number;
}

export async function detectType(path: string): Promise<ContentType> {
  const { sniff } = await import('../media/sniff.js');
  const { mime, charset } = await sniff(path, { name: path });
  return { mime, charset };
}

/** An image that cannot be measured is still a rendition: it just has no dimensions. */
async function measure(path: string): Promise<Dimensions> {
  const { default: sharp } = await import('sharp');
  try {
    const { width, height } = await sharp(path, { limitInputPixels: false }).metadata();
    return { width, height };
  } catch {
    return {};
  }
}

/** Fills in, from the file itself, whatever the worker did not state. */
export async function describeFile(path: string, type?: ContentType, stated?: Dimensions): Promise<RenditionFile> {
  const { mime, charset } = type ?? (await detectType(path));
  const { width, height } = stated ?? (mime.startsWith('image/') ? await measure(path) : {});
  return { path, contentType: mime, charset, width, height };
}
