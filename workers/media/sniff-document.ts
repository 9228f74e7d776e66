import { typesOf } from './formats.js';
import { encryptedOfficeType, hintedAmong, type Hints, type MediaType } from './media-type.js';
import { ZipPackage } from './zip-package.js';

const packageTypes = typesOf(({ container }) => container === 'zip');
const legacyTypes = typesOf(({ container }) => container === 'cfb');

/** The folder that holds each Office program's main part. */
const openXmlFolders = { word: 'docx', ppt: 'pptx', xl: 'xlsx' };
/** The stream that each older Office program writes. */
const legacyStreams = { WordDocument: 'doc', 'PowerPoint Document': 'ppt', Workbook: 'xls' };

const zip = { mime: 'application/zip', extension: 'zip' };

/** Tells documents from other zips by their parts, in whatever order these were stored. */
export async function sniffZip(path: string, head: Buffer, hints: Hints): Promise<MediaType> {
  try {
    using parts = await ZipPackage.open(path, 1024 ** 2);
    if (parts.has('mimetype')) {
      const type = (await parts.read('mimetype')).toString('latin1', 0, 200);
      return hintedAmong(packageTypes, { type }) ?? zip;
    }
    if (!parts.has('[Content_Types].xml') || !parts.has('_rels/.rels')) return zip;
    const relations = (await parts.read('_rels/.rels')).toString('latin1').replaceAll('\0', '');
    const folder = Object.entries(openXmlFolders).find(([name]) => new RegExp(`["'/]${name}/`).test(relations));
    return hintedAmong(packageTypes, { name: `.${folder?.[1] ?? ''}` }) ?? zip;
  } catch {
    // The zip is damaged. Guess its type, so that the reader of that type reports the damage.
    return hintedAmong(packageTypes, firstParts(head)) ?? hintedAmong(packageTypes, hints) ?? zip;
  }
}

function firstParts(head: Buffer): Hints {
  const text = head.toString('latin1');
  const folder = Object.entries(openXmlFolders).find(([name]) => text.includes(`\0${name}/`));
  return { name: folder && `.${folder[1]}`, type: /mimetype(application\/[a-z.+-]+)/.exec(text)?.[1] };
}

/** A compound file is an older Office document, or a newer one under a password. `ends` are its head and tail. */
export function sniffCompoundFile(ends: Buffer, hints: Hints): MediaType {
  const holds = (stream: string) => ends.includes(`${stream}\0`, 0, 'utf16le');
  if (holds('EncryptedPackage')) return encryptedOfficeType;
  const stream = Object.entries(legacyStreams).find(([name]) => holds(name));
  const found = hintedAmong(legacyTypes, stream ? { name: `.${stream[1]}` } : hints);
  return found ?? { mime: 'application/x-cfb', extension: 'cfb' };
}
