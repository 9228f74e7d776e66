import { xmpDate } from '../media/xmp/dates.js';
import { arrayOf, fieldsFrom, inDefaultLanguage, type XmpFields } from '../media/xmp/model.js';

/** What nearly every format can say of itself, under its own names. */
export interface Description {
  title?: string;
  summary?: string;
  authors?: string[];
  /** Each may be a list, with commas or semicolons. */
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
