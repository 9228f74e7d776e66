import { GenericError } from '../../shared/protocol/errors.js';

const convertibleTo = ['png', 'jpg', 'tif', 'gif', 'webp'];
const convertibleFrom = ['tif', 'png', 'jpg', 'gif', 'bmp', 'svg', 'webp'];
const shortNames: Record<string, string> = { jpeg: 'jpg', tiff: 'tif' };

const shortName = (format: string): string => shortNames[format.toLowerCase()] ?? format.toLowerCase();

/** The format to ask of a worker that cannot write the requested one; undefined when the request can stand. */
export function swappedFormat(requested: string, supported: string[]): string | undefined {
  const wanted = shortName(requested);
  if (!convertibleTo.includes(wanted) || supported.some((format) => shortName(format) === wanted)) return undefined;
  const swap = supported.find((format) => convertibleFrom.includes(shortName(format)));
  if (swap) return swap;
  throw new GenericError(
    `None of the worker's supportedRenditionFormats (${supported.join(', ')}) can be converted to ${requested}`,
  );
}
