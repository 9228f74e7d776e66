import type { OutboundPolicy, Transfer } from '../../shared/transfer/types.js';

/** A transfer that loads its HTTP client on first use, since most tasks fetch nothing. */
export function lazyTransfer(policy: OutboundPolicy): Transfer {
  let made: Promise<Transfer> | undefined;
  const transfer = (): Promise<Transfer> =>
    (made ??= import('../../shared/transfer/index.js').then(({ createTransfer }) => createTransfer({ policy })));
  return {
    download: async (...args) => (await transfer()).download(...args),
    open: async (...args) => (await transfer()).open(...args),
    upload: async (...args) => (await transfer()).upload(...args),
    request: async (...args) => (await transfer()).request(...args),
    close: async () => (await made)?.close(),
  };
}
