import { constants, copyFile, mkdir } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type { SourceRequest } from '../../shared/protocol/request.js';
import type { Transfer } from '../../shared/transfer/types.js';
import type { Activation } from './activate.js';
import type { Task, TaskSource } from '../../shared/protocol/task.js';
import type { Source } from './types.js';

export const inputDirectory = (task: Pick<Task, 'directory'>): string => join(task.directory, 'in');

function declaredType(request: SourceRequest): string | undefined {
  return [request.type, request.mimeType, request.mimetype].find((type): type is string => typeof type === 'string');
}

function nameInUrl(url: string): string | undefined {
  if (/^data:/i.test(url) || !URL.canParse(url)) return undefined;
  return new URL(url).pathname.split('/').at(-1) || undefined;
}

/** The extension is the client's text and ends up in a path, so only a plain one is kept. */
async function extensionOf(request: SourceRequest): Promise<string> {
  const written = extname(request.name || (nameInUrl(request.url) ?? '')).slice(1);
  if (/^[\w+-]{1,32}$/.test(written)) return written;
  const type = declaredType(request);
  if (!type) return '';
  const { default: mimeTypes } = await import('mime-types');
  const extension = mimeTypes.extension(type) || '';
  return extension === 'jpg' ? 'jpeg' : extension;
}

async function place(activation: Activation, { request, file }: TaskSource, name: string, transfer: Transfer) {
  const { task, builtIn, testMode, signal } = activation;
  if (file && (builtIn || testMode)) return file.path;
  const path = join(inputDirectory(task), name);
  await mkdir(inputDirectory(task), { recursive: true });
  // A custom worker may change its source, which the job's other tasks and later attempts read too. So it gets a copy,
  // never a hard link. File systems that share blocks between files make that copy at no cost.
  if (file) await copyFile(file.path, path, constants.COPYFILE_FICLONE);
  else if (!builtIn && /^data:/i.test(request.url)) {
    // A worker that fetches its own source may not know such URLs, so it gets the file all the same.
    await transfer.download({ url: request.url, label: 'source', maxBytes: task.limits.sourceBytes }, path, signal);
  }
  return path;
}

/** The `source` that a worker's callback gets. */
export async function prepareSource(activation: Activation, transfer: Transfer): Promise<Source | undefined> {
  const { source } = activation.task;
  if (!source) return undefined;
  const { request, file } = source;
  const extension = activation.testMode ? extname(request.url).slice(1) : await extensionOf(request);
  const name = activation.testMode ? request.url : ['source', extension].filter(Boolean).join('.');
  const type = declaredType(request);
  return {
    name,
    path: await place(activation, source, name, transfer),
    extension,
    url: request.url,
    type,
    size: request.size ?? undefined,
    headers: request.headers ?? undefined,
    params: request,
    hints: { name: request.name || file?.fileName || nameInUrl(request.url), type: type ?? file?.contentType },
  };
}
