import { expect, it } from 'vitest';
import { xmpRows } from './xmp-rows.js';

it('flattens attributes, lists, languages and structures', () => {
  const xmp = `<?xpacket begin=""?><x:xmpmeta><rdf:RDF><rdf:Description rdf:about="" xmlns:a="urn:a" xmp:Rating="5">
    <dc:subject><rdf:Bag><rdf:li>sea &amp; sky</rdf:li><rdf:li>&lt;b></rdf:li></rdf:Bag></dc:subject>
    <dc:title><rdf:Alt><rdf:li xml:lang="x-default">Hill</rdf:li><rdf:li xml:lang="de">Hügel</rdf:li></rdf:Alt></dc:title>
    <exif:Flash rdf:parseType="Resource"><exif:Fired>True</exif:Fired></exif:Flash>
    <a:Log><rdf:Seq><rdf:li a:act="made"/><rdf:li><rdf:Description a:act="saved"/></rdf:li></rdf:Seq></a:Log>
    <a:Home rdf:resource="urn:home"/>
  </rdf:Description></rdf:RDF></x:xmpmeta>`;
  expect(xmpRows(xmp)).toEqual([
    ['dc:subject', 'sea & sky, <b>'],
    ['dc:title', 'Hill'],
    ['dc:title (de)', 'Hügel'],
    ['a:Home', 'urn:home'],
    ['a:Log [1] › a:act', 'made'],
    ['a:Log [2] › a:act', 'saved'],
    ['exif:Flash › exif:Fired', 'True'],
    ['xmp:Rating', '5'],
  ]);
  expect(xmpRows('<other/>')).toEqual([]);
});
