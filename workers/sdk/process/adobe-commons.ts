// What workers take from @adobe/asset-compute-commons, beyond the error classes.
import { inspect } from 'node:util';
import { redactUrls } from '../../../shared/protocol/errors.js';
import { createMetrics } from '../activate.js';

/** Cuts each URL in a value down to its origin. */
function redactUrl(value: unknown): unknown {
  if (typeof value === 'string') return /^https?:/i.test(value) && URL.canParse(value) ? new URL(value).origin : value;
  if (Array.isArray(value)) return value.map(redactUrl);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, redactUrl(it)]));
}

export const AssetComputeLogUtils = {
  redactUrl,
  log(value: unknown, message?: string): void {
    const text = inspect(redactUrl(value), { depth: 6 }).replace(
      /(\w*(?:token|key|secret)): '.*'/gi,
      "$1: '[redacted]'",
    );
    console.log(redactUrls(message ? `${message}: ${text}` : text));
  },
};

export class OpenwhiskActionName {
  readonly name: string;
  readonly package: string;
  readonly namespace: string;

  constructor(readonly fullname = process.env.__OW_ACTION_NAME ?? '') {
    const parts = fullname.split('/');
    this.name = parts.pop() ?? '';
    this.package = parts.length > 2 ? (parts.pop() ?? '') : '';
    this.namespace = parts.pop() ?? '';
  }
}

/** Called with `new`, which an ordinary function allows. */
export const AssetComputeMetrics = createMetrics;

export const actionWrapper = <Main>(main: Main): Main => main;
