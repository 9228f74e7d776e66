import { HttpError } from '../../../shared/http/errors.js';

/** One transaction's view of the quota. */
export interface Quota {
  maxBytes: number;
  /** Set by a copy whose size was checked before it began, so that it cannot be refused halfway. */
  isPrechecked?: boolean;
}

/** Refuses growth past the quota. A change that adds nothing always passes, even in a library that is over it. */
export function checkQuota(maxBytes: number, storedBytes: number, addedBytes: number): void {
  if (addedBytes <= 0 || storedBytes + addedBytes <= maxBytes) return;
  throw new HttpError(
    413,
    `The library holds ${storedBytes} bytes, and ${addedBytes} more would exceed its quota of ${maxBytes} bytes ` +
      '(--max-library-size). Delete assets, or ask the operator to raise it.',
  );
}
