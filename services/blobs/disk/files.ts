import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ignoreMissing } from './fs-errors.js';
import {
  BlobTooLargeError,
  IncompleteUploadError,
  type BlobInfo,
  type CommitOptions,
} from '../../../shared/store/blob-store.js';
import { checkSize, validateParts } from '../parts.js';
import { sanitizeContentType } from '../content-type.js';
import { headerLine, openBlobFile, streamOf } from './blob-file.js';
import { createDurableWriter } from './durable.js';
import { type Layout, removeParts } from './layout.js';
import type { DiskUsage } from './usage.js';

export interface Content {
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  contentType: string | undefined;
  maxBytes: number;
  /** The size that the sender announced, for which room is reserved at once. */
  statedSize?: number;
  signal?: AbortSignal;
}

async function infoAt(path: string): Promise<BlobInfo | undefined> {
  const file = await openBlobFile(path);
  await file?.close();
  return file && { size: file.size, contentType: file.contentType };
}

async function partsIn(folder: string) {
  const parts = [];
  for (const name of (await ignoreMissing(readdir(folder))) ?? []) {
    const path = join(folder, name);
    const info = /^\d+$/.test(name) ? await infoAt(path) : undefined;
    if (info) parts.push({ ...info, number: Number(name), path });
  }
  return parts;
}

async function* joined(parts: { path: string; size: number }[]): AsyncGenerator<Buffer> {
  for (const { path, size } of parts) {
    const file = await openBlobFile(path);
    if (file?.size !== size) {
      await file?.close();
      throw new IncompleteUploadError('A part changed while the upload was being joined');
    }
    yield* streamOf(file) as AsyncIterable<Buffer>;
  }
}

/** The blobs and parts on disk, by key. */
export function createFiles(layout: Layout, usage: DiskUsage, maxBytes: number) {
  const writeDurably = createDurableWriter(layout.incoming);
  const stat = async (key: string) => infoAt(layout.blob(key));
  const removePartsOf = (key: string) => removeParts(layout.partsOf(key), usage.remove);

  async function save(key: string, path: string, content: Content, existing: 'replace' | 'keep'): Promise<BlobInfo> {
    const contentType = sanitizeContentType(content.contentType);
    const upload = usage.beginUpload(key, path, existing === 'keep' ? 'commit' : 'upload');
    let size = 0;
    async function* withHeader(): AsyncGenerator<Buffer> {
      yield headerLine(key, contentType);
      for await (const chunk of content.chunks) {
        content.signal?.throwIfAborted();
        size += chunk.length;
        if (size > content.maxBytes) throw new BlobTooLargeError(content.maxBytes);
        await upload.growTo(size);
        yield chunk;
      }
    }
    try {
      await upload.growTo(content.statedSize ?? 0);
      await writeDurably(path, withHeader(), { existing, publish: (move) => upload.publish(size, move) });
      return { size, contentType };
    } finally {
      upload.release();
    }
  }

  async function joinParts(key: string, signal: AbortSignal, options: CommitOptions): Promise<void> {
    const uploaded = await partsIn(layout.partsOf(key));
    if (uploaded.length === 0) return;
    const parts = validateParts(uploaded, options.size, maxBytes);
    const contentType = options.contentType ?? parts[0]?.contentType;
    // The first of two concurrent commits wins, so a blob that was reported as complete never changes.
    await save(key, layout.blob(key), { chunks: joined(parts), contentType, maxBytes, signal }, 'keep');
  }

  return {
    stat,
    open: async (key: string) => openBlobFile(layout.blob(key)),
    write: async (key: string, content: Content) => save(key, layout.blob(key), content, 'replace'),
    writePart: (key: string, part: number, content: Content) =>
      save(key, join(layout.partsOf(key), String(part)), content, 'replace'),

    async commit(key: string, signal: AbortSignal, options: CommitOptions = {}): Promise<BlobInfo | undefined> {
      if (!(await stat(key))) {
        await joinParts(key, signal, options).catch(async (error: unknown) => {
          // Another process may have committed first, and removed the parts.
          if (!(await stat(key))) throw error;
        });
      }
      const info = await stat(key);
      if (!info) return undefined;
      await removePartsOf(key);
      checkSize(info.size, options.size);
      return info;
    },

    async delete(key: string): Promise<void> {
      await removePartsOf(key);
      await usage.remove(layout.blob(key));
    },
  };
}

export type Files = ReturnType<typeof createFiles>;
