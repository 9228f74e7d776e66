/** Types that are read in the same way. `image` is every picture that needs no outside program, SVG included. */
export type Family =
  'image' | 'raw' | 'pdf' | 'postscript' | 'indesign' | 'office' | 'text' | 'video' | 'audio' | 'other';

/** Camera RAW types, by extension. */
export const rawTypes: ReadonlyMap<string, string> = new Map([
  ['3fr', 'image/x-hasselblad-3fr'],
  ['arw', 'image/x-sony-arw'],
  ['cr2', 'image/x-canon-cr2'],
  ['cr3', 'image/x-canon-cr3'],
  ['crw', 'image/x-canon-crw'],
  ['dcr', 'image/x-kodak-dcr'],
  ['dng', 'image/x-adobe-dng'],
  ['erf', 'image/x-epson-erf'],
  ['fff', 'image/x-hasselblad-fff'],
  ['iiq', 'image/x-phaseone-iiq'],
  ['kdc', 'image/x-kodak-kdc'],
  ['mef', 'image/x-mamiya-mef'],
  ['mos', 'image/x-leaf-mos'],
  ['mrw', 'image/x-minolta-mrw'],
  ['nef', 'image/x-nikon-nef'],
  ['nrw', 'image/x-nikon-nrw'],
  ['orf', 'image/x-olympus-orf'],
  ['pef', 'image/x-pentax-pef'],
  ['raf', 'image/x-fujifilm-raf'],
  ['rw2', 'image/x-panasonic-rw2'],
  ['sr2', 'image/x-sony-sr2'],
  ['srf', 'image/x-sony-srf'],
  ['srw', 'image/x-samsung-srw'],
  ['x3f', 'image/x-sigma-x3f'],
]);

const rawMimes = new Set(rawTypes.values());

const rules: readonly [Family, RegExp][] = [
  ['image', /^image\//],
  ['pdf', /^application\/pdf$/],
  ['postscript', /^application\/postscript$/],
  ['indesign', /^application\/x-indesign$/],
  ['office', /^application\/(msword|vnd\.(openxmlformats-|oasis\.opendocument\.|ms-(word|excel|powerpoint)))/],
  ['text', /^text\/|^application\/(rtf|json|xml|xhtml\+xml|epub\+zip)$/],
  ['video', /^video\/|^application\/(mxf|vnd\.ms-asf|vnd\.rn-realmedia)$/],
  ['audio', /^audio\//],
];

/** The family of a type that `sniff` gave. */
export function familyOf(mime: string): Family {
  if (rawMimes.has(mime)) return 'raw';
  return rules.find(([, pattern]) => pattern.test(mime))?.[0] ?? 'other';
}

/** Whether a picture of such a source needs an outside program, and so takes seconds rather than milliseconds. */
export function isSlowToRender(mime: string): boolean {
  return ['video', 'office', 'postscript', 'raw'].includes(familyOf(mime));
}
