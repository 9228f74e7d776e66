export interface MediaType {
  mime: string;
  /** Lower case, with no dot. */
  extension: string;
  /** For text only: `us-ascii`, `utf-8`, `utf-16le`, `windows-1252` and the like. */
  charset?: string;
}

/** What the request or the server said of a file. It only breaks ties. */
export interface Hints {
  name?: string | null;
  type?: string | null;
}

/** A file of no bytes. */
export const emptyType: MediaType = { mime: 'application/x-empty', extension: 'bin' };

/** Bytes that match no known format. */
export const unknownType: MediaType = { mime: 'application/octet-stream', extension: 'bin' };

/** Of several types that the bytes allow, given by extension, the one that the hints name. */
export function hintedAmong(types: ReadonlyMap<string, string>, { name, type }: Hints): MediaType | undefined {
  const extension = /\.(\w+)$/.exec(name ?? '')?.[1]?.toLowerCase() ?? '';
  const mime = types.get(extension);
  if (mime) return { mime, extension };
  const stated = type?.split(';')[0]?.trim().toLowerCase();
  const entry = [...types].find(([, candidate]) => candidate === stated);
  return entry && { mime: entry[1], extension: entry[0] };
}

/** A DOCX, PPTX or XLSX under a password. Which of them cannot be seen without it. */
export const encryptedOfficeType: MediaType = { mime: 'application/x-ooxml-encrypted', extension: 'bin' };
