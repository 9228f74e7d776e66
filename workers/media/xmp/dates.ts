const day = String.raw`(\d{4})(?:[:-]?(\d\d)(?:[:-]?(\d\d))?)?`;
const time = String.raw`[ T](\d\d):?(\d\d)(?::?(\d\d)(\.\d+)?)?\s*(Z|[+-]\d\d:?\d\d)?`;
const pattern = new RegExp(`^${day}(?:${time})?$`);

const within = (text: string | undefined, least: number, most: number): text is string =>
  text !== undefined && Number(text) >= least && Number(text) <= most;

/** A date as EXIF, IPTC or ExifTool spell it, in XMP's form. Parts that are zeros, for "unknown", are left off. */
export function xmpDate(text: string | undefined): string | undefined {
  const [, year, month, date, hour, minute, second, fraction = '', zone = ''] = pattern.exec(text?.trim() ?? '') ?? [];
  if (!within(year, 1, 9999)) return undefined;
  if (!within(month, 1, 12)) return year;
  if (!within(date, 1, 31)) return `${year}-${month}`;
  if (!within(hour, 0, 23) || !within(minute, 0, 59)) return `${year}-${month}-${date}`;
  const seconds = within(second, 0, 59) ? `:${second}${fraction}` : '';
  return `${year}-${month}-${date}T${hour}:${minute}${seconds}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`;
}
