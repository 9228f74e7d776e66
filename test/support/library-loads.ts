import { crc32 } from 'node:zlib';

/** The part of `libraryUser` that is needed here. It needs no test runner, so benchmarks can use it too. */
interface Api {
  ok(method: string, path: string, body?: object, headers?: Record<string, string>): Promise<unknown>;
}

export const copy = (api: Api, from: string, to: string) =>
  api.ok('COPY', `/api/assets${from}`, undefined, { 'x-destination': `/api/assets${to}` });

/**
 * Fills the new folder `path` with `2 ** doublings` copies of an asset, 16 to a folder, by copying it into itself. The
 * asset's processing should have ended, or each copy is processed too.
 */
export async function fillFolder(api: Api, asset: string, path: string, doublings: number): Promise<void> {
  await api.ok('POST', `/api/assets${path}`);
  for (let n = 0; n < 16; n++) await copy(api, asset, `${path}/${n}-${asset.split('/').at(-1) ?? ''}`);
  for (let n = 4; n < doublings; n++) {
    await copy(api, path, `${path}-half`);
    await api.ok('MOVE', `/api/assets${path}-half`, undefined, { 'x-destination': `/api/assets${path}/half${n}` });
  }
}

/** An XMP document whose title is `Large`. It has 15.5 MB, so it stays below 16 MiB when a worker indents it. */
export function largeXmp(): Buffer {
  const ancestors = `<rdf:li>xmp.did:${'0123456789'.repeat(13)}</rdf:li>`.repeat(100_000);
  return Buffer.from(
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">' +
      '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/">' +
      '<dc:title><rdf:Alt><rdf:li xml:lang="x-default">Large</rdf:li></rdf:Alt></dc:title>' +
      `<photoshop:DocumentAncestors><rdf:Bag>${ancestors}</rdf:Bag></photoshop:DocumentAncestors>` +
      '</rdf:Description></rdf:RDF></x:xmpmeta>',
  );
}

/** A PNG with an XMP document in an `iTXt` chunk after its header. */
export function withXmp(png: Buffer, xmp: Buffer): Buffer {
  const chunk = Buffer.concat([Buffer.from('iTXtXML:com.adobe.xmp\0\0\0\0\0'), xmp]);
  const [length, checksum] = [Buffer.alloc(4), Buffer.alloc(4)];
  length.writeUInt32BE(chunk.length - 4);
  checksum.writeUInt32BE(crc32(chunk));
  return Buffer.concat([png.subarray(0, 33), length, chunk, checksum, png.subarray(33)]);
}

export const longNote = 'a'.repeat(1_000_000);

/** A condition that reads all of `longNote` as many times as it has `parts`, and is false. */
export const slowCondition = (parts: number) => ({
  any: Array.from({ length: parts }, () => `payload.metadata.note matches *${'a'.repeat(950)}b`),
});
