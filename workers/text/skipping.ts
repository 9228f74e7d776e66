import { localName, type XmlVisitor } from '../media/xml/xml.js';

/** A visitor that gets local names, and sees nothing of the elements in `skipped` or of what they hold. */
export function skipping(skipped: readonly string[], visitor: XmlVisitor): XmlVisitor {
  let depth = 0;
  return {
    open(name, attributes) {
      if (depth > 0 || skipped.includes(localName(name))) depth++;
      else visitor.open?.(localName(name), attributes);
    },
    text(text) {
      if (depth === 0) visitor.text?.(text);
    },
    close(name) {
      if (depth > 0) depth--;
      else visitor.close?.(localName(name));
    },
  };
}
