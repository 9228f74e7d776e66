import { createHash } from 'node:crypto';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { failureOf, GenericError, Reason, RenditionTooLarge } from '../../shared/protocol/errors.js';
import type { Outcome, RenditionMetadata } from '../../shared/protocol/events.js';
import { type RenditionRequest, targetOf } from '../../shared/protocol/request.js';
import type { Transfer } from '../../shared/transfer/types.js';
import type { CreatedResult, RenditionFile } from '../../shared/protocol/task.js';

/** As at Adobe, a higher `embedBinaryLimit` turns embedding off. */
const maxEmbedBytes = 32 * 1024;

/** A file up to this size is read once, for both its hash and its upload. It has just been written, so that does not block. */
const maxBufferedBytes = 1024 ** 2;

async function measure(path: string, signal: AbortSignal) {
  const { size } = statSync(path);
  const hash = createHash('sha1');
  if (size <= maxBufferedBytes) {
    const content = readFileSync(path);
    return { content, size: content.length, sha1: hash.update(content).digest('hex') };
  }
  for await (const chunk of createReadStream(path, { signal, highWaterMark: maxBufferedBytes }))
    hash.update(chunk as Buffer);
  return { content: path, size, sha1: hash.digest('hex') };
}

function metadataOf(
  { contentType, charset, width, height }: RenditionFile,
  size: number,
  sha1: string,
): RenditionMetadata {
  return {
    'repo:size': size,
    'repo:sha1': sha1,
    'dc:format': contentType,
    'repo:encoding': charset,
    // Adobe's specification, SDK and client each spell these differently.
    'tiff:ImageWidth': width,
    'tiff:ImageLength': height,
    'tiff:ImageHeight': height,
    'tiff:imageWidth': width,
    'tiff:imageHeight': height,
  };
}

export interface Delivery extends Pick<CreatedResult, 'file' | 'upload' | 'warnings'> {
  rendition: RenditionRequest;
  /** Rejects when the job is no longer this runner's. */
  beforeSend: () => Promise<void>;
}

/** Embeds or uploads a finished rendition, and says what its event is. */
export async function deliver(
  { rendition, file, upload, warnings, beforeSend }: Delivery,
  transfer: Transfer,
  signal: AbortSignal,
): Promise<Outcome> {
  if (!file) return { type: 'rendition_created', metadata: {}, warnings };
  const { content, size, sha1 } = await measure(file.path, signal);
  const created = { type: 'rendition_created', metadata: metadataOf(file, size, sha1), warnings } as const;
  if (!upload) return created;

  const embedLimit = Number(rendition.embedBinaryLimit ?? 0);
  if (embedLimit > 0 && embedLimit <= maxEmbedBytes && size <= embedLimit && Buffer.isBuffer(content)) {
    const type = file.charset ? `${file.contentType};charset=${file.charset}` : file.contentType;
    return { ...created, data: `data:${type};base64,${content.toString('base64')}` };
  }

  const tooLarge = (errorMessage: string): Outcome => ({
    type: 'rendition_failed',
    errorReason: Reason.RenditionTooLarge,
    errorMessage,
    metadata: { 'repo:size': size },
  });
  const target = targetOf(rendition);
  if (!target && !embedLimit) throw new GenericError('The rendition has no target');
  if (!target) {
    return tooLarge(
      `The rendition has no target, and its ${size} bytes cannot be embedded: embedBinaryLimit is ${embedLimit}, and may be ${maxEmbedBytes} at most`,
    );
  }
  try {
    const contentType = file.charset ? `${file.contentType}; charset=${file.charset}` : file.contentType;
    await transfer.upload({ content, size, contentType, beforeSend }, target, signal);
    return created;
  } catch (error) {
    if (error instanceof RenditionTooLarge) return tooLarge(failureOf(error).errorMessage);
    throw error;
  }
}
