/** Unicode's stream-safe text format (UAX #15) allows 30 combining marks in a row, far more than any language needs. */
const longMarkRun = /[\p{M}\uff9e\uff9f]{30}(?=[\p{M}\uff9e\uff9f])/gu;
const maxUncheckedLength = 1000;

/**
 * `String.normalize` in linear time. That method sorts each run of combining marks by insertion, which takes minutes
 * for a megabyte of them. So in a long text, such runs are first broken up with combining grapheme joiners.
 */
export const normalize = (text: string, form: 'NFC' | 'NFKD' = 'NFC'): string =>
  (text.length > maxUncheckedLength ? text.replace(longMarkRun, '$&\u034f') : text).normalize(form);
