import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unicodeForms } from '../../../test/support/content-fixtures.js';
import { parseXmp, serializeXmp } from './index.js';
import { readXmp } from './read.js';
import { formatXmp } from './write.js';

const rdf = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"';
const options = { namespaces: { a: 'urn:a' }, xmpBags: ['a:bag'], xmpAlts: ['a:alt'] };
const framed = (body) => `<?xml version="1.0" encoding="UTF-8"?><rdf:RDF ${rdf} xmlns:a="urn:a">${body}</rdf:RDF>`;
const described = (body) => framed(`<rdf:Description>${body}</rdf:Description>`);

test.each([
  ['v', '<a:k>v</a:k>'],
  ['', '<a:k></a:k>'],
  ['<&amp;> "é"\n', '<a:k>&lt;&amp;amp;&gt; "é"\n</a:k>'],
  ['https://example.com/?a=1&b=%20', '<a:k rdf:resource="https://example.com/?a=1&amp;b=%20"/>'],
  ['xmp.iid:12', '<a:k rdf:resource="xmp.iid:12"/>'],
  ['note: hello', '<a:k>note: hello</a:k>'],
  ['note:5%x', '<a:k>note:5%x</a:k>'],
  ['12:30', '<a:k>12:30</a:k>'],
  ['image/png', '<a:k>image/png</a:k>'],
  [1e21, '<a:k>1e+21</a:k>'],
  [NaN, '<a:k>NaN</a:k>'],
  [false, '<a:k>False</a:k>'],
  [new Date(0), '<a:k>1970-01-01T00:00:00.000Z</a:k>'],
  [[], '<a:k><rdf:Seq/></a:k>'],
  [[1, null, {}], '<a:k><rdf:Seq><rdf:li>1</rdf:li><rdf:li><rdf:Description/></rdf:li></rdf:Seq></a:k>'],
  [
    { 'a:bag': [true], plain: 1, 'a:none': undefined },
    '<a:k><rdf:Description><a:bag><rdf:Bag><rdf:li>True</rdf:li></rdf:Bag></a:bag><plain>1</plain></rdf:Description></a:k>',
  ],
])('serializeXmp writes %j', (value, expected) => {
  expect(serializeXmp({ 'a:k': value }, options)).toBe(described(expected));
});

test('serializeXmp writes an empty description for no properties', () => {
  expect(serializeXmp({ 'a:k': null }, options)).toBe(framed('<rdf:Description/>'));
});

test('serializeXmp writes alternatives, with the default language first', () => {
  const alt = (items) => described(`<a:alt><rdf:Alt>${items}</rdf:Alt></a:alt>`);
  const first = '<rdf:li xml:lang="x-default">re:dog</rdf:li>';
  expect(serializeXmp({ 'a:alt': 're:dog' }, options)).toBe(alt(first));
  expect(serializeXmp({ 'a:alt': { de: 'Hund', 'x-default': 're:dog' } }, options)).toBe(
    alt(`${first}<rdf:li xml:lang="de">Hund</rdf:li>`),
  );
});

test.each([
  [{ 'a:k': [[1]] }, 'nested array in a:k'],
  [{ 'a:k': 1n }, 'bigint in a:k'],
  [{ 'a:k': () => 1 }, 'function in a:k'],
  [{ 'a:k': Buffer.of(1) }, 'buffer in a:k'],
  [{ 'a:k': '\x01' }, 'control character in a:k'],
  [{ 'a:k><b': 1 }, 'not a legal XMP name'],
  [{ 'b:k': 1 }, 'prefix of b:k'],
])('serializeXmp refuses %o', (properties, message) => {
  expect(() => serializeXmp(properties, options)).toThrow(message);
});

const foreign = `<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/"><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
 <r:Description r:about="" xmlns:xap="http://ns.adobe.com/xap/1.0/" xap:Rating="5"/>
 <r:Description xmlns:a="urn:a">
  <a:title><r:Alt><r:li xml:lang="x-default">Caf&#xE9;</r:li><r:li xml:lang="de"><![CDATA[<é>]]></r:li></r:Alt></a:title>
  <a:size a:w="1.10"/>
  <a:list><r:Bag><r:li r:parseType="Resource"><a:link r:resource="urn:x"/></r:li></r:Bag></a:list>
  <a:other xmlns:a="urn:b"> 007 </a:other>
 </r:Description>
</r:RDF></x:xmpmeta><?xpacket end="w"?>`;

test('parseXmp reads every form of RDF, in every encoding', () => {
  for (const [form, bytes] of unicodeForms(foreign)) {
    expect(parseXmp(bytes), form).toEqual({
      properties: {
        'xmp:Rating': '5',
        'a:title': { 'x-default': 'Café', de: '<é>' },
        'a:size': { 'a:w': '1.10' },
        'a:list': [{ 'a:link': 'urn:x' }],
        'a2:other': ' 007 ',
      },
      namespaces: { xmp: 'http://ns.adobe.com/xap/1.0/', a: 'urn:a', a2: 'urn:b' },
      xmpBags: ['a:list'],
      xmpAlts: ['a:title'],
    });
  }
});

test('parseXmp refuses what is not XMP', () => {
  expect(() => parseXmp('hello')).toThrow('no rdf:RDF');
  expect(() => parseXmp(foreign.slice(0, 300))).toThrow('cut off');
});

test('any text survives both writers', () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(...'<>&"\'\n\t :', ']]>', '&amp;'), fc.string({ unit: 'grapheme', maxLength: 1 })),
  });
  const properties = fc.record({
    'a:k': text,
    'a:bag': fc.array(fc.oneof(text, fc.record({ 'a:k': text }))),
    'a:alt': fc.record({ 'x-default': text, de: text }),
  });
  const property = fc.property(properties, (given) => {
    const xml = serializeXmp(given, options);
    const parsed = parseXmp(xml);
    expect(parsed.properties).toEqual(given);
    expect(serializeXmp(parsed.properties, parsed)).toBe(xml);
    expect(parseXmp(formatXmp(readXmp(xml))).properties).toEqual(given);
  });
  fc.assert(property, { seed: 1 });
});
