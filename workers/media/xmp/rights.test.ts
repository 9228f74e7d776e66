import sharp from 'sharp';
import { expect, test } from 'vitest';
import { withSegment } from '../../../test/support/content-fixtures.js';
import { quadrants, rendered, saved } from '../../../test/support/pictures.js';
import { parseXmp } from './index.js';
import { rightsOf } from './rights.js';

test.each([
  ['xmp:Rating="4"', { 'dc:creator': ['Anna'], 'photoshop:Credit': 'Agency' }],
  ['xmp:Rating=“4”', { 'dc:creator': ['Anna'] }],
])('a photo whose XMP has %s gives its picture, with the rights that can be read', async (attribute, rights) => {
  const jpeg = await quadrants()
    .withExif({ IFD0: { Artist: 'Anna' } })
    .jpeg()
    .toBuffer();
  const packet = `<rdf:RDF><rdf:Description photoshop:Credit="Agency" ${attribute}/></rdf:RDF>`;
  const output = await rendered(await saved(withSegment(jpeg, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', packet)));
  expect(output.size).toEqual([120, 80]);
  expect(parseXmp((await sharp(output.path).metadata()).xmp).properties).toEqual(rights);
});

test.each([
  ['<dc:rights>&copy; Anna</dc:rights>', ['MetadataDropped']],
  ['<xmp:Label>&copy;</xmp:Label>', []],
])('a malformed packet with %s gives the warnings %j', (body, expected) => {
  const codes = [];
  const xmp = Buffer.from(`<rdf:RDF><rdf:Description>${body}</rdf:Description></rdf:RDF>`);
  rightsOf({ xmp }, (code) => codes.push(code));
  expect(codes).toEqual(expected);
});
