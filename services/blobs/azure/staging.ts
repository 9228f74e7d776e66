import { setTimeout as sleep } from 'node:timers/promises';
import type { BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import { IncompleteUploadError, type BlobInfo, type CommitOptions } from '../../../shared/store/blob-store.js';
import { checkSize, inJoiningOrder } from '../parts.js';
import { cleanType } from '../presentation.js';
import { statusOf, unlessAbsent } from './absent.js';

/**
 * A signature that permits Put Block permits every other write to that blob too. So parts go to a staging blob, under
 * a prefix that no key can have, and a commit copies it to a blob that no part URL is signed for.
 */
export const stagingPrefix = '~parts/';

/** Azure wants all of a blob's block ids to have one length. */
export const blockIdOf = (part: number): string => Buffer.from(String(part).padStart(6, '0')).toString('base64');

const copyPollMs = 250;

export async function factsOf(blob: BlockBlobClient, abortSignal: AbortSignal): Promise<BlobInfo | undefined> {
  const properties = await unlessAbsent(blob.getProperties({ abortSignal }));
  if (!properties || (properties.copyStatus ?? 'success') !== 'success') return undefined;
  return { size: properties.contentLength ?? 0, contentType: properties.contentType };
}

/** Waits out a copy into the blob, and clears away one that failed. */
async function settled(blob: BlockBlobClient, abortSignal: AbortSignal): Promise<BlobInfo | undefined> {
  for (;;) {
    const properties = await unlessAbsent(blob.getProperties({ abortSignal }));
    if (!properties) return undefined;
    const { copyStatus = 'success', contentLength = 0, contentType, etag } = properties;
    if (copyStatus === 'success') return { size: contentLength, contentType };
    if (copyStatus === 'pending') await sleep(copyPollMs, undefined, { signal: abortSignal });
    else await blob.deleteIfExists({ conditions: { ifMatch: etag }, abortSignal });
  }
}

/** Blocks that are already committed count too: an earlier commit may have died before its copy. */
async function partsOf(staged: BlockBlobClient, abortSignal: AbortSignal) {
  const list = await unlessAbsent(staged.getBlockList('all', { abortSignal }));
  const blocks = [...(list?.committedBlocks ?? []), ...(list?.uncommittedBlocks ?? [])];
  const sizes = new Map(blocks.map(({ name, size }) => [name, size]));
  return [...sizes].map(([id, size]) => ({ id, size, number: Number(Buffer.from(id, 'base64').toString()) }));
}

export async function removeStaged(staged: BlockBlobClient, abortSignal: AbortSignal): Promise<void> {
  if ((await staged.deleteIfExists({ abortSignal })).succeeded) return;
  // Azurite cannot delete a blob that has only uncommitted blocks.
  if ((await partsOf(staged, abortSignal)).length === 0) return;
  await staged.commitBlockList([], { abortSignal });
  await staged.deleteIfExists({ abortSignal });
}

export function createCommit(container: ContainerClient, maxBytes: number) {
  async function join(
    staged: BlockBlobClient,
    blob: BlockBlobClient,
    options: CommitOptions,
    abortSignal: AbortSignal,
  ) {
    const arrived = await partsOf(staged, abortSignal);
    if (arrived.length === 0) return;
    const ids = inJoiningOrder(arrived, options.size, maxBytes).map(({ id }) => id);
    const blobHTTPHeaders = { blobContentType: cleanType(options.contentType) };
    await staged.commitBlockList(ids, { blobHTTPHeaders, abortSignal });
    // Of two commits at once the first wins, so what a caller was told is never replaced.
    await blob.beginCopyFromURL(staged.url, { conditions: { ifNoneMatch: '*' }, abortSignal });
    if (!(await settled(blob, abortSignal)))
      throw new IncompleteUploadError('A part changed while the upload was being joined');
  }

  return async (key: string, signal: AbortSignal, options: CommitOptions = {}): Promise<BlobInfo | undefined> => {
    const blob = container.getBlockBlobClient(key);
    const staged = container.getBlockBlobClient(stagingPrefix + key);
    if (!(await settled(blob, signal))) {
      await join(staged, blob, options, signal).catch(async (error: unknown) => {
        // Another process may have come first, and taken the parts away.
        if (statusOf(error) === undefined || !(await settled(blob, signal))) throw error;
      });
    }
    const facts = await settled(blob, signal);
    if (!facts) return undefined;
    await removeStaged(staged, signal);
    checkSize(facts.size, options.size);
    return facts;
  };
}
