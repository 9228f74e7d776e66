import { expect, test } from 'vitest';
import { extract } from './extract.js';

const xmp = (body: string) =>
  Buffer.from(
    `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description
      xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:own="urn:own"
    >${body}</rdf:Description></rdf:RDF>`,
  ).toString('base64');

test('a title becomes its default language, a rating a number, and a very long value is left out', () => {
  const title = '<rdf:Alt><rdf:li xml:lang="fr">Mer</rdf:li><rdf:li xml:lang="x-default">Sea</rdf:li></rdf:Alt>';
  const { properties, namespaces, xmpAlts } = extract(
    'metadata',
    xmp(`<dc:title>${title}</dc:title><own:big>${'x'.repeat(70_000)}</own:big><xmp:Rating>4</xmp:Rating>`),
  );
  expect(properties).toEqual({ 'dc:title': 'Sea', 'xmp:Rating': 4 });
  expect([namespaces.own, xmpAlts]).toEqual(['urn:own', ['dc:title']]);
});

test('the properties end at a mebibyte', () => {
  const body = Array.from({ length: 30 }, (_, n) => `<own:p${n}>${'x'.repeat(60_000)}</own:p${n}>`).join('');
  expect(Object.keys(extract('metadata', xmp(body)).properties)).toHaveLength(17);
});

test('a text in UTF-16 gives its folded words', () => {
  expect(extract('terms', Buffer.from('\ufeffZürich, ZURICH sea', 'utf16le').toString('base64'))).toEqual([
    'zurich',
    'sea',
  ]);
});
