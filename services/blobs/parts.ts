import { BlobTooLargeError, IncompleteUploadError } from '../../shared/store/blob-store.js';
import type { MultipartTarget } from '../../shared/protocol/request.js';

const defaultPartSize = 10 * 1024 ** 2;
const minPartSize = 1024 ** 2;
const maxParts = 1000;

/** A target for up to `size` bytes. Parts are numbered from 1. */
export function partTarget(
  size: number,
  maxBytes: number,
  urlOf: (part: number, maxPartSize: number) => string,
): Required<MultipartTarget> {
  if (size > maxBytes) throw new BlobTooLargeError(maxBytes);
  const maxPartSize = Math.max(defaultPartSize, Math.ceil(size / maxParts));
  const length = Math.max(1, Math.ceil(size / maxPartSize));
  return { urls: Array.from({ length }, (_, index) => urlOf(index + 1, maxPartSize)), minPartSize, maxPartSize };
}

export function checkSize(size: number, expected: number | undefined): void {
  if (expected === undefined || size === expected) return;
  throw new IncompleteUploadError(`The upload has ${size} bytes, not the ${expected} that were stated`);
}

/** Returns the parts in order. Throws if one is missing or their total size is wrong. */
export function validateParts<Part extends { number: number; size: number }>(
  parts: Part[],
  expectedSize: number | undefined,
  maxBytes: number,
): Part[] {
  const ordered = parts.toSorted((a, b) => a.number - b.number);
  const gap = ordered.findIndex(({ number }, index) => number !== index + 1);
  if (gap >= 0) throw new IncompleteUploadError(`Part ${gap + 1} of the upload has not arrived`);
  const size = ordered.reduce((sum, part) => sum + part.size, 0);
  checkSize(size, expectedSize);
  if (size > maxBytes) throw new BlobTooLargeError(maxBytes);
  return ordered;
}
