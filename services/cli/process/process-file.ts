import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { RenditionMetadata, RenditorClient, Warning } from '../../../shared/client/index.js';
import { failureOf } from '../../../shared/protocol/errors.js';
import type { NamedRendition } from './files.js';
import type { Input } from './inputs.js';

export type Result = { source: string; rendition: string } & (
  { path: string; metadata: RenditionMetadata; warnings?: Warning[] } | { failure: string }
);

/** Makes one file's renditions and saves them. A failure becomes a result, so that the other files go on. */
export async function processFile(
  client: RenditorClient,
  input: Input,
  renditions: readonly NamedRendition[],
  signal: AbortSignal,
): Promise<Result[]> {
  const row = (index: number) => ({ source: input.path, rendition: renditions[index]?.name ?? '' });
  try {
    const source = await client.uploadFile(input.file, { name: basename(input.path), signal });
    const blobs = await client.createBlobs({ blobs: renditions.map(({ name }) => ({ name })) }, { signal });
    const targeted = renditions.map((rendition, index) => ({ ...rendition, target: blobs[index]?.putUrl }));
    const events = await client.process({ source, renditions: targeted }, { signal });

    return await Promise.all(
      events.map(async (event, index): Promise<Result> => {
        if (event.type === 'rendition_failed')
          return { ...row(index), failure: `${event.errorReason}: ${event.errorMessage}` };
        const path = join(input.out, row(index).rendition);
        return save(client, event.data ?? blobs[index]?.getUrl ?? '', path, signal).then(
          () => ({ ...row(index), path, metadata: event.metadata, warnings: event.warnings }),
          (error: unknown) => ({ ...row(index), failure: failureOf(error).errorMessage }),
        );
      }),
    );
  } catch (error) {
    return renditions.map((_, index) => ({ ...row(index), failure: failureOf(error).errorMessage }));
  }
}

/** The file appears whole or not at all. */
async function save(client: RenditorClient, url: string, path: string, signal: AbortSignal): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const partial = join(dirname(path), `.${basename(path)}.part`);
  try {
    const { body } = await client.download(url, { signal });
    await pipeline(body ?? [], createWriteStream(partial), { signal });
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}
