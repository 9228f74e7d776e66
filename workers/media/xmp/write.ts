import { escapeAttribute, escapeText, illegalCharacters } from './characters.js';
import type { XmpDocument, XmpNode } from './model.js';
import { rdfNamespace, standardNamespaces } from './namespaces.js';

/** Indented XMP as Adobe's toolkit writes it: one description, with its simple values as attributes. */
export function formatXmp({ namespaces, properties }: XmpDocument): string {
  const declarations = [...prefixesIn(properties, new Set())].sort().flatMap((prefix) => {
    const namespace = namespaces.get(prefix) ?? standardNamespaces.get(prefix);
    return namespace && prefix !== 'rdf' ? [`    xmlns:${prefix}="${escapeAttribute(namespace)}"`] : [];
  });
  const attributes: string[] = [];
  const elements: string[] = [];
  for (const [name, value] of properties) {
    // XMP has no place for a property outside every namespace.
    if (!name.includes(':')) continue;
    if (typeof value === 'string') attributes.push(`   ${name}="${escapeAttribute(value)}"`);
    else elements.push(element(name, '', value, '   '));
  }
  const lines = [
    '<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="Renditor">',
    ` <rdf:RDF xmlns:rdf="${rdfNamespace}">`,
    `${['  <rdf:Description rdf:about=""', ...declarations, ...attributes].join('\n')}>`,
    ...elements,
    '  </rdf:Description>',
    ' </rdf:RDF>',
    '</x:xmpmeta>\n',
  ];
  return lines.join('\n').replace(illegalCharacters, '');
}

function element(name: string, attributes: string, value: XmpNode, indent: string): string {
  const start = `${indent}<${name}${attributes}`;
  if (typeof value === 'string') return `${start}>${escapeText(value).replaceAll('\r', '&#xD;')}</${name}>`;
  if (value instanceof Map) {
    const fields = [...value].map(([field, inner]) => element(field, '', inner, `${indent} `));
    return [`${start} rdf:parseType="Resource">`, ...fields, `${indent}</${name}>`].join('\n');
  }
  const items = value.items.map(({ value: item, language }) =>
    element('rdf:li', language ? ` xml:lang="${escapeAttribute(language)}"` : '', item, `${indent}  `),
  );
  const array = [`${indent} <rdf:${value.kind}>`, ...items, `${indent} </rdf:${value.kind}>`];
  return [`${start}>`, ...array, `${indent}</${name}>`].join('\n');
}

function prefixesIn(node: XmpNode, found: Set<string>): Set<string> {
  if (node instanceof Map) {
    for (const [name, value] of node) {
      if (name.includes(':')) found.add(name.slice(0, name.indexOf(':')));
      prefixesIn(value, found);
    }
  } else if (typeof node !== 'string') {
    for (const { value } of node.items) prefixesIn(value, found);
  }
  return found;
}
