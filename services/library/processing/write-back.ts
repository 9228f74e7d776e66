import { HttpError } from '../../../shared/http/errors.js';
import { original } from '../files/files.js';
import type { Writer } from '../store/repository.js';
import type { Node } from '../tree/node.js';
import type { Formats } from '../types.js';
import { startRun } from './start.js';

const alternatives = ['dc:title', 'dc:description', 'dc:rights', 'xmpRights:UsageTerms'];
const bags = ['dc:subject', 'dc:contributor', 'dc:language', 'dc:publisher', 'dc:relation', 'dc:type'];
const lists = [...bags, 'dc:creator', 'dc:date'];

/** The properties that clients set, as XMP. Undefined when none of them is in a namespace that is known. */
function xmpOf({ properties, extracted }: Node, { xmpNamespaces, serializeXmp }: Formats): string | undefined {
  const known = new Map([...xmpNamespaces, ...extracted.flatMap((it) => Object.entries(it.namespaces))]);
  for (const prefix of ['rdf', 'xml', 'x']) known.delete(prefix);
  const written = Object.entries(properties)
    .filter(([name, value]) => value !== null && name.includes(':') && known.has(name.slice(0, name.indexOf(':'))))
    .map(([name, value]) => [name, lists.includes(name) && !Array.isArray(value) ? [value] : value] as const);
  if (!written.length) return undefined;
  try {
    return serializeXmp(Object.fromEntries(written), {
      namespaces: Object.fromEntries(known),
      xmpBags: [...bags, ...extracted.flatMap((it) => it.xmpBags)],
      xmpAlts: [...alternatives, ...extracted.flatMap((it) => it.xmpAlts)],
    });
  } catch (error) {
    throw new HttpError(400, `The metadata cannot be written back: ${(error as Error).message}`);
  }
}

/** The pixels stay as they are, and so do the renditions. False when there is nothing to write. */
export async function startWriteBack(writer: Writer, node: Node, createVersion = false): Promise<boolean> {
  const xmp = xmpOf(node, writer.formats);
  if (xmp === undefined) return false;
  const rendition = { name: original, xmp: Buffer.from(xmp).toString('base64') };
  const purpose = { cause: 'write-back' as const, actor: writer.actor, createVersion, failures: [], attempt: 1 };
  await startRun(writer, node, [{ rendition }], purpose);
  return true;
}
