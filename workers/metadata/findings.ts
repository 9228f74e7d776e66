import type { XmpDocument, XmpFields } from '../media/xmp/model.js';

export interface Pair {
  x: number;
  y: number;
}

export interface Raster {
  bitsPerPixel?: number;
  progressive: boolean;
  /** Frames or pages. */
  images: number;
  comments: number;
}

/** What a reader found in one file. Every format's findings are joined in the same way. */
export interface Findings {
  /** The XMP packets that are embedded in the file. */
  packets?: Uint8Array[];
  /** The file's content, if it is itself an XMP document. */
  sidecar?: XmpDocument;
  exif?: Buffer;
  iptc?: Buffer;
  /** What the format's own fields say, such as a PDF's title or an MP3's artist. */
  properties?: XmpFields;
  /** As stored, before any EXIF orientation. */
  pixels?: Pair;
  /** From the format's own header. EXIF's is used where there is one. */
  dpi?: Pair;
  /** For formats that have a size but no pixels. */
  inches?: Pair;
  pages?: number;
  raster?: Raster;
}

/** Both values times `factor`, if both are positive. */
export function pairOf(x: number | undefined, y: number | undefined, factor = 1): Pair | undefined {
  if (x === undefined || y === undefined) return undefined;
  const pair = { x: x * factor, y: y * factor };
  return pair.x > 0 && pair.y > 0 && Number.isFinite(pair.x * pair.y) ? pair : undefined;
}
