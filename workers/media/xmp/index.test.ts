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

test('serializeXmp leaves an apostrophe in an attribute as it is', () => {
  expect(serializeXmp({ 'a:k': "urn:it's" }, options)).toBe(described(`<a:k rdf:resource="urn:it's"/>`));
});

const withAttributes = (attributes) => framed(`<rdf:Description ${attributes}/>`);
const whole = described('<a:k>v</a:k>');

test.each([
  [withAttributes('xmp:Rating=“4”'), 'The value of xmp:Rating is not in straight quotes (line 1)'],
  [withAttributes('\r\n\r\na:k=4 a:l="1"'), 'The value of a:k is not in straight quotes (line 3)'],
  [withAttributes('a:k="1'), 'have open quote'],
  [withAttributes('a:k'), "attribute 'a:k' is not allowed"],
  [withAttributes('a:k="1" a:k="2"'), "Attribute 'a:k' is repeated"],
  [withAttributes('xmlns:b="urn:a" a:k="1" b:k="2"'), 'has the attribute a:k twice'],
  [withAttributes('a:k="1 < 2"'), '< in <rdf:Description> must be written as &lt;'],
  [withAttributes('a:k="<?x?>"'), 'must be written as &lt;'],
  [withAttributes('a:k="R&D"'), '& in <rdf:Description> must be written as &amp;'],
  [withAttributes('b:k="1"'), 'the prefix of b:k is not declared'],
  [withAttributes('Rating="1"'), 'the property Rating has no prefix'],
  [described('<b:k>v</b:k>'), 'the prefix of b:k is not declared'],
  [described('<a:k:l>v</a:k:l>'), 'a:k:l is not a legal name'],
  [described('<a:k>v</a:l>'), '<a:k> is never closed'],
  [described('<a:k>v'), '<a:k> is never closed'],
  [described('<a:k>v</a:k></a:k>'), '<rdf:Description> is never closed'],
  [described('<a:k>1 < 2</a:k>'), "Invalid space after '<'"],
  [described('<a:k>1 <!b> 2</a:k>'), '<! on line 1 is never closed'],
  [described('<a:k>R & D</a:k>'), "char '&' is not expected"],
  [described('<a:k>&copy; 2024</a:k>'), '&copy; in <a:k> is not defined'],
  [described('<a:k>&#x110000;</a:k>'), '&#x110000; in <a:k> is not defined'],
  [described('<a:k>very <b>bold</b></a:k>'), '<a:k> holds stray text: "very"'],
  [described(' a:k="1">'), '<rdf:Description> holds stray text'],
  [described('<a:k><rdf:Bag>one</rdf:Bag></a:k>'), '<rdf:Bag> holds stray text'],
  [described('<a:k><rdf:Bag/><rdf:li>one</rdf:li></a:k>'), '<a:k> holds <rdf:li> after its value'],
  [`${whole}junk`, 'Extra text at the end'],
  [`${whole}<a/>`, 'content outside the root element'],
  [`${whole}<![CDATA[junk]]>`, 'content outside the root element'],
  [`${whole}<!-- note`, '<! on line 1 is never closed'],
  [`<rdf:RDF/>${whole}`, 'content outside the root element'],
])('parseXmp names the fault in malformed XMP %#', (xml, cause) => {
  expect(() => parseXmp(xml)).toThrow(
    expect.objectContaining({ reason: 'SourceCorrupt', message: expect.stringContaining(cause) }),
  );
});

test('parseXmp refuses a packet that is cut off anywhere', () => {
  for (let length = 0; length < foreign.indexOf('<?xpacket end'); length++) {
    expect(() => parseXmp(foreign.slice(0, length))).toThrow(expect.objectContaining({ reason: 'SourceCorrupt' }));
  }
});

const long = `${'QUJD'.repeat(300)}&#xA;\uffff0\uffff`;

test.each([
  ['zero bytes after it', `${whole}\0\0\0`, { 'a:k': 'v' }],
  ['a byte-order mark and space before it', `\ufeff\n${whole}`, { 'a:k': 'v' }],
  ['quotes in processing instructions', described("<?x it's?><a:k>v</a:k><?x it's?>"), { 'a:k': 'v' }],
  ['a comment and CDATA in a text', described('<a:k>a<!-- < -->b<![CDATA[&lt;<?]]>c</a:k>'), { 'a:k': 'ab&lt;<?c' }],
  ['references', described('<a:k>&#010;&#x1F600;&#146;&amp;lt;</a:k>'), { 'a:k': '\n😀’&lt;' }],
  ['values that look like numbers', withAttributes('a:k="0x10" a:l="true"'), { 'a:k': '0x10', 'a:l': 'true' }],
  ['a long run', described(`<a:k>${long}</a:k>`), { 'a:k': long.replace('&#xA;', '\n') }],
  ['an entity of its own', `<!DOCTYPE r [<!ENTITY e "v">]>${withAttributes('a:k="&e;"')}`, { 'a:k': 'v' }],
  [
    "the names of JavaScript's own properties",
    described('<constructor>1</constructor><toString/><__proto__>2</__proto__>'),
    JSON.parse('{ "constructor": "1", "toString": "", "__proto__": "2" }'),
  ],
])('parseXmp reads a packet with %s', (_, xml, properties) => {
  expect(Object.entries(parseXmp(xml).properties)).toEqual(Object.entries(properties));
});

test('parseXmp limits depth and entities', () => {
  const nested = (depth) => described(`${'<a:k>'.repeat(depth - 2)}${'</a:k>'.repeat(depth - 2)}`);
  expect(Object.keys(parseXmp(formatXmp(readXmp(nested(1000)))).properties)).toEqual(['a:k']);
  expect(() => parseXmp(nested(1001))).toThrow('nests deeper than the limit of 1000');
  const endless = `<!DOCTYPE r [<!ENTITY e "&e;&e;">]>${described('<a:k>&e;</a:k>')}`;
  expect(() => parseXmp(endless)).toThrow('entities expand past');
});

test('parseXmp takes linear time on an element with many attributes and many children', () => {
  const count = 20_000;
  const attributes = Array.from({ length: count }, (_, index) => `xmlns:p${index}="urn:${index}"`).join(' ');
  const children = ' <b:k xmlns:b="urn:b"/><?x?>'.repeat(count);
  const before = process.cpuUsage();
  const { properties } = parseXmp(framed(`<rdf:Description ${attributes}>${children}</rdf:Description>`));
  expect(properties).toEqual({ 'b:k': '' });
  // Quadratic work takes minutes here.
  expect(process.cpuUsage(before).user).toBeLessThan(10e6);
});

test('a very long prefix is not copied into the names that use a short one', () => {
  const long = 'p'.repeat(1000);
  const xmp = described(`<${long}:k xmlns:${long}="urn:b">1</${long}:k><b:l xmlns:b="urn:b">2</b:l>`);
  expect(parseXmp(xmp).properties).toEqual({ 'ns:k': '1', 'ns:l': '2' });
});

test('very deep XMP is written without indentation, and loses nothing', () => {
  const list = `<a:l><rdf:Seq>${'<rdf:li>1</rdf:li>'.repeat(1000)}</rdf:Seq></a:l>`;
  const xmp = described(`${'<a:k rdf:parseType="Resource">'.repeat(200)}${list}${'</a:k>'.repeat(200)}`);
  const written = formatXmp(readXmp(xmp));
  expect(written.length).toBeLessThan(xmp.length + 200);
  expect(parseXmp(written)).toEqual(parseXmp(xmp));
});
