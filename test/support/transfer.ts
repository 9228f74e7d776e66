import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createTransfer, type Download, type TransferOptions } from '../../shared/transfer/index.js';
import { scratch } from './scratch.js';

export const never = new AbortController().signal;

/** A transfer for one test, which may reach loopback and retries without much pause. */
export function testTransfer({
  policy = { allowHosts: ['127.0.0.1'], allowPrefixes: [] },
  timings,
  lookup,
}: Partial<TransferOptions> = {}) {
  const transfer = createTransfer({ policy, lookup, timings: { firstPauseMs: 1, maxPauseMs: 10, ...timings } });
  onTestFinished(() => transfer.close());
  const path = join(scratch(), 'source');
  const from = (url: string, more: Partial<Download> = {}) => ({ url, label: 'source', maxBytes: 1e9, ...more });
  return {
    transfer,
    path,
    async download(url: string, more?: Partial<Download>, signal = never) {
      const facts = await transfer.download(from(url, more), path, signal);
      return { ...facts, bytes: await readFile(path) };
    },
    open: (url: string, more?: Partial<Download>) => transfer.open(from(url, more), never),
  };
}
