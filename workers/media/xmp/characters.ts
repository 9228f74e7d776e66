/** What XML 1.0 cannot hold, even as a reference. With the `u` flag, only lone surrogates match their range. */
// eslint-disable-next-line no-control-regex -- these are the characters in question
export const illegalCharacters = /[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]/gu;

const nameStart = String.raw`A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u2070-\u218f\u2c00-\u2fef\u3001-\ud7ff`;
const name = new RegExp(String.raw`^[${nameStart}][\u0300-\u036f${nameStart}\d.\xb7-]*$`);

/** Whether XML allows this as a prefix, or as the name after one. */
export const isXmlName = (text: string): boolean => name.test(text);

export const escapeText = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** A parser turns literal tabs and line ends in an attribute into spaces, so they go as references. */
export const escapeAttribute = (text: string): string =>
  escapeText(text)
    .replaceAll('"', '&quot;')
    .replace(/[\t\n\r]/g, (character) => `&#x${character.charCodeAt(0).toString(16).toUpperCase()};`);
