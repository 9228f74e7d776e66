import type { XmpFields, XmpNode } from './model.js';
import { standardNamespaces } from './namespaces.js';
import { readXmp } from './read.js';

export { serializeXmp, type XmpOptions } from './serialize.js';

/** XMP does not record types, so every simple value is a string. */
export type XmpValue = string | XmpValue[] | { [key: string]: XmpValue };

/** `serializeXmp(parsed.properties, parsed)` writes it out again. */
export interface ParsedXmp {
  properties: Record<string, XmpValue>;
  namespaces: Record<string, string>;
  xmpBags: string[];
  xmpAlts: string[];
}

/**
 * Reads XMP in any of its forms, and throws if it is malformed. A text in several languages becomes an object by
 * language, such as `x-default`.
 */
export function parseXmp(xmp: string | Uint8Array): ParsedXmp {
  const document = readXmp(xmp);
  const namespaces = new Map<string, string>();
  const keys = { Seq: new Set<string>(), Bag: new Set<string>(), Alt: new Set<string>() };

  function objectOf(fields: XmpFields): Record<string, XmpValue> {
    const entries = [...fields].map(([key, node]) => {
      const prefix = key.slice(0, Math.max(key.indexOf(':'), 0));
      const namespace = document.namespaces.get(prefix) ?? standardNamespaces.get(prefix);
      if (namespace && prefix !== 'rdf') namespaces.set(prefix, namespace);
      return [key, valueOf(key, node)] as const;
    });
    return Object.fromEntries(entries);
  }

  function valueOf(key: string, node: XmpNode): XmpValue {
    if (typeof node === 'string') return node;
    if (node instanceof Map) return objectOf(node);
    keys[node.kind].add(key);
    const byLanguage = node.kind === 'Alt' && node.items.some(({ language }) => language);
    if (!byLanguage) return node.items.map(({ value }) => valueOf(key, value));
    return Object.fromEntries(node.items.map(({ value, language = 'x-default' }) => [language, valueOf(key, value)]));
  }

  const properties = objectOf(document.properties);
  return { properties, namespaces: Object.fromEntries(namespaces), xmpBags: [...keys.Bag], xmpAlts: [...keys.Alt] };
}
