// Small documents that use every construct which the text parsers treat specially.

const rdf = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:my="urn:my" my:plain="a &amp; b&#10;">
<dc:creator><rdf:Seq><rdf:li>Ann &#233; &#x96;</rdf:li></rdf:Seq></dc:creator>
<dc:rights><rdf:Alt><rdf:li xml:lang="x-default"><![CDATA[<c>]]></rdf:li></rdf:Alt></dc:rights>
<my:link rdf:resource="http://example.com/"/><my:short my:field="1"/><!-- note -->
<my:struct rdf:parseType="Resource"><my:bag><rdf:Bag><rdf:li><rdf:Description my:deep="2"/></rdf:li></rdf:Bag></my:bag></my:struct>
<other xmlns="urn:other"><rdf:value>3</rdf:value></other>
</rdf:Description></rdf:RDF>`;

export const xmp = `<?xpacket begin="" id="W5M0"?><x:xmpmeta xmlns:x="adobe:ns:meta/">${rdf}</x:xmpmeta> <?xpacket end="w"?>`;

const doctype = '<!DOCTYPE svg [ <!-- note --> <!ENTITY a "text"> <!ENTITY b \'&a;&a;\'> <!ENTITY c SYSTEM "c"> ]>';

export const xmpDocuments = [xmp, `<?xml version="1.0" encoding="latin1"?>${doctype}${rdf.replace('Ann', '&b;')}`];

export const markupDocuments = [
  ...xmpDocuments,
  `<?xml version="1.0"?><!-- note -->${doctype}<svg xmlns="http://www.w3.org/2000/svg" width=" 10 mm" viewBox="0 0 4 2">
<title>&b;</title><desc>About</desc><metadata>${rdf}</metadata><style>a{}</style><text x="1">A <tspan>b</tspan></text></svg>`,
  `<!doctype html><html lang="en"><head><meta charset = "shift_jis"><meta name="keywords" content="a, b"><title>A  b</title>
<script>1<2</script></head><body><p>One &eacute;<br><b>two</b></p><pre> x </pre><table><tr><td>1<td>2</table><svg><g/></svg>`,
  '[ [ {"key": [1, "two"]} ] ]',
];

export const rtfDocuments = [
  String.raw`{\rtf1\ansi\ansicpg1251\deff0{\fonttbl{\f0\fcharset0 A;}{\f1\fcharset128 B;}}{\info{\title T}}
{\*\unknown x}{\header Top\par}\f1 \'82\'a0\plain \uc2\u-10179??\u233 ab\tab\emdash\~\{\\{\deleted gone}
{\pict\bin4 {{{{}{\*\footnote Note}\trowd a\cell b\cell\row\mac \'8e\line end}`,
  String.raw`{\rtf1\ansicpg65001 é 日本 \'c3\'a9{\b bold}\par}`,
];

/** Starts a part. A package is mutated as one text, and zipped afterwards so that its checksums hold. */
export const partSeparator = '\n=== ';

const packageOf = (parts: Record<string, string>): string =>
  Object.entries(parts)
    .map(([name, content]) => `${partSeparator}${name}\n${content}`)
    .join('');

const relationships = (targets: Record<string, string>): string =>
  `<Relationships>${Object.entries(targets)
    .map(([type, target], index) => `<Relationship Id="r${index}" Type="t/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;

const office = (folder: string, main: string, related: Record<string, string>): string =>
  packageOf({
    '[Content_Types].xml': '<Types/>',
    '_rels/.rels': relationships({ officeDocument: `${folder}/main.xml`, 'core-properties': 'core.xml' }),
    'core.xml': '<p><title>T</title><creator>A; B</creator><created>2020-01-02T03:04:05Z</created><Pages>2</Pages></p>',
    [`${folder}/main.xml`]: main,
    [`${folder}/_rels/main.xml.rels`]: relationships(Object.fromEntries(Object.keys(related).map((it) => [it, it]))),
    ...Object.fromEntries(Object.entries(related).map(([type, content]) => [`${folder}/${type}`, content])),
  });

const paragraphs =
  '<d><w:p><w:t>One</w:t><w:tab/><w:del><w:t>x</w:t></w:del><w:br/></w:p><tr><tc><t>a</t></tc></tr></d>';

export const packages = [
  office('word', paragraphs, { footnotes: paragraphs }),
  office('ppt', '<p><p:sldIdLst><p:sldId id="1" r:id="r0"/></p:sldIdLst></p>', { slide: paragraphs }),
  office('xl', '<b><workbookPr date1904="1"/><sheet name="S" r:id="r0"/></b>', {
    worksheet: '<s><row><c r="B1" t="s"><v>0</v></c><c s="0"><v>4.5</v></c><c s="1"><v>1</v></c><c t="b"/></row></s>',
    sharedStrings: '<t><si><t>a _x000A_ b</t></si></t>',
    styles:
      '<s><numFmt numFmtId="164" formatCode="[h]:mm"/><cellXfs><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs></s>',
  }),
  packageOf({
    mimetype: 'application/vnd.oasis.opendocument.spreadsheet',
    'META-INF/manifest.xml': '<manifest/>',
    'meta.xml': '<m><title>T</title><keyword>k</keyword><document-statistic m:page-count="2"/></m>',
    'content.xml': `<c><table t:name="S"><table-row t:number-rows-repeated="2"><table-cell t:number-columns-repeated="3">
<p>a<s t:c="2"/><tab/><a x:href="../b">b</a></p></table-cell><table-cell t:number-columns-repeated="9"/></table-row></table></c>`,
  }),
  packageOf({
    mimetype: 'application/epub+zip',
    'META-INF/container.xml': '<c><rootfile full-path="b/p.opf"/></c>',
    'META-INF/encryption.xml': '<e><CipherReference URI="font"/></e>',
    'b/p.opf': '<p><metadata><title>T</title></metadata><item id="c" href="%63.html#top"/><itemref idref="c"/></p>',
    'b/c.html': `${doctype}<html><body><p>&b;</p></body></html>`,
  }),
];

export const models = [
  `title: Review
metadata: &shared { size: 1, list: [a, "b"] }
steps:
  - { id: first, process: set-property, args: { properties: { <<: *shared, by: "\${decision.by}" } }, timeout: 30s }
  - or:
      - when: { all: [payload.size > 1000, { not: payload.name matches *.jpg }] }
        steps: [{ goto: first, times: 2 }]
      - default: true
  - and: [{ steps: [{ container: /var/workflow/models/other }] }]
  - participant: everyone
    timeout: 2d
    onTimeout: { route: ok }
    routes: [{ id: ok, steps: [{ process: webhook, args: { url: "https://example.com/\${payload.id}", headers: { a: b } } }] }]
`,
  '{"steps": [{"worker": "a/b", "args": {"n": 1.5}}, {"process": "move", "args": {"to": "/content/dam/a"}}]}',
];

// In the rest, the first line is applied to the value on the second.

export const conditions = [
  'payload.metadata.note matches **/*a?b*.jpg\n/content/dam/aab.jpg',
  'payload.metadata.list contains "a b"\na b',
  'payload.metadata.nested.a.b >= 2020-01-02T03:04:05Z\n2021-01-02',
  "payload.metadata.note < '-10.5'\n12.5",
  'payload.metadata.nested != 5\n5',
  'payload.path exists\n/a',
];

export const placeholders = [
  'a ${payload.path} $${now} ${ payload.metadata.nested }\nvalue',
  '${payload.metadata.list}\n1',
];

export const globs = ['/content/**/a*b?/*.jpg\n/content/dam/x/aabc/e\u0301\u0316.jpg', '**/*a*a*a*b\naaaa/aaaaaaaa'];
