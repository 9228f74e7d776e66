import sharp from 'sharp';
import { expect, test } from 'vitest';
import { withSegment } from '../../../test/support/content-fixtures.js';
import { quadrants, rendered, saved } from '../../../test/support/pictures.js';
import { parseXmp } from './index.js';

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
