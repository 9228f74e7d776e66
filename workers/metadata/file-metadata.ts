import {
  arrayOf,
  fieldsFrom,
  inDefaultLanguage,
  xmpDate,
  type XmpDocument,
  type XmpFields,
} from '../media/xmp/model.js';

export interface Pair {
  x: number;
  y: number;
}

export interface Raster {
  bitsPerPixel?: number;
  progressive: boolean;
  /** The number of frames or pages. */
  images: number;
  comments: number;
}

/** What the reader of a format returns. `mergeMetadata` makes one XMP document of it. */
export interface FileMetadata {
  /** The XMP packets that are embedded in the file. */
  packets?: Uint8Array[];
  /** The file's content, if it is itself an XMP document. */
  sidecar?: XmpDocument;
  exif?: Buffer;
  iptc?: Buffer;
  /** What kept the reader from finding a block or a field of the metadata. */
  damage?: string;
  /** What the format's own fields say, such as a PDF's title or an MP3's artist. */
  properties?: XmpFields;
  /** The size as stored, before any EXIF orientation. */
  pixels?: Pair;
  /** The EXIF orientation for what the format's own header says. It takes precedence over the one in EXIF. */
  orientation?: number;
  /** The resolution in the format's own header. One in EXIF takes precedence. */
  dpi?: Pair;
  /** The physical size, for formats that have no pixels. */
  inches?: Pair;
  pages?: number;
  raster?: Raster;
}

/** Multiplies both values by `factor`. It returns nothing unless both results are positive. */
export function pairOf(x: number | undefined, y: number | undefined, factor = 1): Pair | undefined {
  if (x === undefined || y === undefined) return undefined;
  const pair = { x: x * factor, y: y * factor };
  return pair.x > 0 && pair.y > 0 && Number.isFinite(pair.x * pair.y) ? pair : undefined;
}

/** The descriptive fields that nearly every format has, each under a name of its own. */
export interface Description {
  title?: string;
  summary?: string;
  authors?: string[];
  /** Each item may itself be a list, with commas or semicolons. */
  keywords?: string[];
  rights?: string;
  languages?: string[];
  publishers?: string[];
  identifier?: string;
  tool?: string;
  created?: string;
  modified?: string;
}

export function describedProperties(description: Description): XmpFields {
  const { title = '', summary = '', rights = '', authors = [], languages = [], publishers = [] } = description;
  const keywords = description.keywords?.flatMap((list) => list.split(/[,;]/)).map((keyword) => keyword.trim());
  return fieldsFrom([
    ['dc:title', inDefaultLanguage(title)],
    ['dc:description', inDefaultLanguage(summary)],
    ['dc:creator', arrayOf('Seq', [...new Set(authors)])],
    ['dc:subject', arrayOf('Bag', [...new Set(keywords)].filter(Boolean))],
    ['dc:rights', inDefaultLanguage(rights)],
    ['dc:language', arrayOf('Bag', languages)],
    ['dc:publisher', arrayOf('Bag', publishers)],
    ['dc:identifier', description.identifier],
    ['xmp:CreatorTool', description.tool],
    ['xmp:CreateDate', xmpDate(description.created)],
    ['xmp:ModifyDate', xmpDate(description.modified)],
  ]);
}
