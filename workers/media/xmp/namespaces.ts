export const rdfNamespace = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';

/** The usual prefix of each common namespace. Old files say `xap` for `xmp`, and some writers invent their own. */
export const standardNamespaces: ReadonlyMap<string, string> = new Map([
  ['rdf', rdfNamespace],
  ['xml', 'http://www.w3.org/XML/1998/namespace'],
  ['x', 'adobe:ns:meta/'],
  ['dc', 'http://purl.org/dc/elements/1.1/'],
  ['dam', 'http://www.day.com/dam/1.0'],
  ['xmp', 'http://ns.adobe.com/xap/1.0/'],
  ['xmpMM', 'http://ns.adobe.com/xap/1.0/mm/'],
  ['xmpRights', 'http://ns.adobe.com/xap/1.0/rights/'],
  ['xmpTPg', 'http://ns.adobe.com/xap/1.0/t/pg/'],
  ['xmpGImg', 'http://ns.adobe.com/xap/1.0/g/img/'],
  ['xmpDM', 'http://ns.adobe.com/xmp/1.0/DynamicMedia/'],
  ['xmpNote', 'http://ns.adobe.com/xmp/note/'],
  ['stDim', 'http://ns.adobe.com/xap/1.0/sType/Dimensions#'],
  ['tiff', 'http://ns.adobe.com/tiff/1.0/'],
  ['exif', 'http://ns.adobe.com/exif/1.0/'],
  ['exifEX', 'http://cipa.jp/exif/1.0/'],
  ['aux', 'http://ns.adobe.com/exif/1.0/aux/'],
  ['photoshop', 'http://ns.adobe.com/photoshop/1.0/'],
  ['pdf', 'http://ns.adobe.com/pdf/1.3/'],
  ['Iptc4xmpCore', 'http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/'],
  ['Iptc4xmpExt', 'http://iptc.org/std/Iptc4xmpExt/2008-02-29/'],
]);
