import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { create as contentDisposition } from 'content-disposition';
import { BlobNotFoundError } from '../../../shared/store/blob-store.js';
import { HttpError } from '../../../shared/http/errors.js';
import { signalOf } from '../../../shared/http/exchange.js';
import { findFile } from '../files/files.js';
import type { FileRow } from '../store/tables.js';
import type { Node } from '../tree/node.js';
import type { Exchange } from './exchange.js';
import { downloadName } from './siren.js';

export async function sendRendition(exchange: Exchange, node: Node, name: string, version = 0): Promise<void> {
  let missingKey: string | undefined;
  for (;;) {
    const file = await findFile(exchange.reader, node.id, name, version);
    if (!file) throw new HttpError(404, `${node.path} has no rendition ${name}`);
    try {
      await sendFile(exchange, node, file);
      return;
    } catch (error) {
      // The rendition may have been replaced, and its old blob removed, since its row was read.
      if (!(error instanceof BlobNotFoundError) || exchange.response.headersSent || file.blob_key === missingKey)
        throw error;
      missingKey = file.blob_key;
    }
  }
}

/** A blob never changes, so a hash of its key is a strong ETag. */
async function sendFile(exchange: Exchange, node: Node, file: FileRow): Promise<void> {
  const { request, response, blobs } = exchange;
  const etag = `"${createHash('sha1').update(file.blob_key).digest('base64url')}"`;
  const caching = { ETag: etag, 'Cache-Control': 'private, no-cache', 'Accept-Ranges': 'bytes' };
  if (request.get('if-none-match')?.includes(etag)) return void response.status(304).set(caching).end();

  const ranges = (request.get('if-range') ?? etag) === etag ? request.range(file.size, { combine: true }) : undefined;
  if (ranges === -1) {
    throw new HttpError(416, `The range lies outside the ${file.size} bytes`, {
      'Content-Range': `bytes */${file.size}`,
    });
  }
  const range = typeof ranges === 'object' && ranges.type === 'bytes' && ranges.length === 1 ? ranges[0] : undefined;
  const content = request.method === 'HEAD' ? undefined : await blobs.read(file.blob_key, signalOf(response), range);

  const fileName = downloadName(node, file);
  response.writeHead(range ? 206 : 200, {
    ...caching,
    'Content-Type': file.mime_type,
    'Content-Length': range ? range.end - range.start + 1 : file.size,
    ...(range && { 'Content-Range': `bytes ${range.start}-${range.end}/${file.size}` }),
    // The console shares this origin, so stored content is never shown as a page.
    'Content-Disposition': contentDisposition(fileName, { fallback: fileName.replace(/[^\x20-\x7e]/gu, '_') }),
    'Content-Security-Policy': "sandbox; default-src 'none'",
    'X-Content-Type-Options': 'nosniff',
  });
  if (content) await pipeline(content, response);
  else response.end();
}
