import { DomUtils, parseDocument } from 'htmlparser2';

type Element = ReturnType<typeof DomUtils.getElementsByTagName>[number];

export type XmpRow = [property: string, value: string];

const isProperty = (name: string): boolean => !/^(xmlns|xml|rdf)(:|$)/.test(name);
const childrenOf = (element: Element): Element[] => DomUtils.getElementsByTagName(() => true, element.children, false);
const below = (path: string, name: string): string => (path ? `${path} › ${name}` : name);

const isStructure = (item: Element): boolean =>
  childrenOf(item).length > 0 || Object.keys(item.attribs).some(isProperty);

function rowsOfList(items: Element[], path: string): XmpRow[] {
  const rows = items.flatMap((item, index) => {
    const language = item.attribs['xml:lang'] ?? 'x-default';
    if (isStructure(item)) return rowsOf(item, `${path} [${index + 1}]`);
    return rowsOf(item, language === 'x-default' ? path : `${path} (${language})`);
  });
  const values = rows.filter(([name]) => name === path).map(([, value]) => value);
  return [...(values.length ? [[path, values.join(', ')] as XmpRow] : []), ...rows.filter(([name]) => name !== path)];
}

function rowsOf(element: Element, path: string): XmpRow[] {
  const children = childrenOf(element);
  if (/^rdf:(Seq|Bag|Alt)$/.test(element.name)) return rowsOfList(children, path);
  const inAttributes = Object.entries(element.attribs).filter(([name]) => isProperty(name));
  const text = children.length ? '' : (element.attribs['rdf:resource'] ?? DomUtils.textContent(element).trim());
  return [
    ...(text ? [[path, text] as XmpRow] : []),
    ...inAttributes.map(([name, value]): XmpRow => [below(path, name), value]),
    ...children.flatMap((child) => rowsOf(child, isProperty(child.name) ? below(path, child.name) : path)),
  ];
}

/** Descriptive properties sort first, and computed ones last. */
function rankOf(property: string): number {
  if (property.startsWith('dc:')) return 0;
  return property.startsWith('dam:') ? 2 : 1;
}

/** XMP flattened for a table: a list of values is one row, and a structure has a row for each field. */
export function xmpRows(xml: string): XmpRow[] {
  const byName = new Intl.Collator('en', { numeric: true });
  const roots = DomUtils.getElementsByTagName('rdf:RDF', parseDocument(xml, { xmlMode: true }), true, 1);
  return roots.flatMap((root) => rowsOf(root, '')).sort(([a], [b]) => rankOf(a) - rankOf(b) || byName.compare(a, b));
}
