// Numbers and dates as people type them. A text may have no reading, one, or two: `1,500` and `01/02/2024` have two.

/** No number or date with separators is longer, and the patterns below are quick only on a short text. */
const maxLength = 60;

export const isPlainNumber = (text: string): boolean => /^-?\d+(\.\d+)?$/.test(text);

export const isIsoDate = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d(T.*)?$/.test(text) && !Number.isNaN(Date.parse(text));

/** Sizes are in powers of 1,024, as in the service's settings. `10M` and `4k` are sizes only where bytes are expected. */
function factorOf(unit: string, isBytes: boolean): number | undefined {
  if (/^(|px|pixels?|[dp]pi|bytes?)$/.test(unit) || (isBytes && unit === 'b')) return 1;
  if (!(isBytes ? /^[kmgt](i?b)?$/ : /^[kmgt]i?b$/).test(unit) && !/^(kilo|mega|giga|tera)bytes?$/.test(unit)) return;
  return 1024 ** ('kmgt'.indexOf(unit.charAt(0)) + 1);
}

const numberForm = /^([-+−]?)([\d.,](?:[\d.,'’_\s]*\d)?)(e[-+]?\d+)?\s*([a-z]*)$/;

/** The digits as JavaScript writes them, if they are valid with this decimal mark. Groups of two are India's. */
function withDecimalMark(digits: string, mark: string): string[] {
  const [whole = '', fraction = '0', ...more] = digits.split(mark);
  const isValid = /^(\d*|[1-9]\d{0,2}(\D\d{2,3})*\D\d{3})$/.test(whole) && /^\d+$/.test(fraction) && !more.length;
  return isValid ? [`${whole.replace(/\D/g, '')}.${fraction}`] : [];
}

export function numbersIn(text: string, isBytes = false): number[] {
  if (isPlainNumber(text) && (!isBytes || text.length > maxLength)) return [Number(text)];
  if (text.length > maxLength) return [];
  const [, sign = '', digits, exponent = '', unit = ''] = numberForm.exec(text.toLowerCase()) ?? [];
  const factor = factorOf(unit, isBytes);
  if (!digits || !factor) return [];
  const [withPoint, withComma] = [withDecimalMark(digits, '.'), withDecimalMark(digits, ',')];
  // A point is a decimal point, as it is in a plain number. But bytes and pixels have no fractions, so there `1,500`
  // is a whole number, and `1.500` may be one.
  const isWhole = factor === 1 && (isBytes || unit !== '');
  const hasOneReading = withPoint.length > 0 && digits.includes(isWhole ? ',' : '.');
  const readings = hasOneReading ? withPoint : [...withPoint, ...withComma];
  return [...new Set(readings.map((it) => Number(`${sign.replace('−', '-')}${it}${exponent}`) * factor))];
}

const monthNames = 'january february march april may june july august september october november december'.split(' ');

const dayForms = [
  /^(?<year>\d{4})[-/.:年] ?(?<month>\d\d?)[-/.:月] ?(?<day>\d\d?)[.日]?$/,
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)$/,
  /^(?<day>\d\d?)[-/.] ?(?<month>\d\d?)[-/.] ?(?<year>\d{4})$/,
  /^(?<month>\d\d?)[-/.] ?(?<day>\d\d?)[-/.] ?(?<year>\d{4})$/,
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ -]?(?<month>[a-z]{3,})\.?,?[ -]?(?<year>\d{4})$/,
  /^(?<month>[a-z]{3,})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/,
];

const twoDigits = (value: string | number): string => String(value).padStart(2, '0');

function daysIn(text: string): string[] {
  return dayForms.flatMap((form) => {
    const { year, month, day } = form.exec(text)?.groups ?? {};
    if (!year || !month || !day) return [];
    const number = Number(month) || monthNames.findIndex((name) => name.startsWith(month)) + 1;
    const iso = `${year}-${twoDigits(number)}-${twoDigits(day)}`;
    // The parser takes 30 February for a day in March.
    return new Date(iso).getUTCDate() === Number(day) ? [iso] : [];
  });
}

const timeForm = /(?:t|,? (?:at )?)(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?(am|pm)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?$/;

/** The readings of a date, with or without a time, in ISO 8601. */
export function datesIn(text: string): string[] {
  if (isIsoDate(text)) return [text];
  if (text.length > maxLength || !/\d{4}/.test(text)) return [];
  const typed = text.toLowerCase().replace(/\s+/g, ' ');
  const found = timeForm.exec(typed);
  const [, hour, rest = '', half, zone = ''] = found ?? [];
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const time = found ? `T${twoDigits(hours)}${rest}${zone.replace(/^[a-z]+/, 'Z')}` : '';
  return [...new Set(daysIn(typed.slice(0, found?.index)))].map((day) => day + time).filter(isIsoDate);
}
