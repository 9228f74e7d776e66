import { readdir, rm } from 'node:fs/promises';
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
import type { Layout } from './layout.js';

export interface Content {
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>;
  contentType: string | undefined;
  maxBytes: number;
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
export function createFiles(layout: Layout, maxBytes: number) {
  const writeDurably = createDurableWriter(layout.incoming);
  const stat = async (key: string) => infoAt(layout.blob(key));
  const removeParts = (key: string) => rm(layout.partsOf(key), { recursive: true, force: true, maxRetries: 3 });

  async function save(key: string, path: string, content: Content, existing: 'replace' | 'keep'): Promise<BlobInfo> {
    const contentType = sanitizeContentType(content.contentType);
    let size = 0;
    async function* withHeader(): AsyncGenerator<Buffer> {
      yield headerLine(key, contentType);
      for await (const chunk of content.chunks) {
        content.signal?.throwIfAborted();
        size += chunk.length;
        if (size > content.maxBytes) throw new BlobTooLargeError(content.maxBytes);
        yield chunk;
      }
    }
    await writeDurably(path, withHeader(), existing);
    return { size, contentType };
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
      await removeParts(key);
      checkSize(info.size, options.size);
      return info;
    },

    async delete(key: string): Promise<void> {
      await removeParts(key);
      await rm(layout.blob(key), { force: true });
    },
  };
}

export type Files = ReturnType<typeof createFiles>;
