import { expect, it, vi } from 'vitest';
import { createAccessTokens } from './access-tokens.js';

it('refuses a token past its life, though it was good before', ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const tokens = createAccessTokens(btoa('a key'), 60);
  const [seen, unseen] = ['a', 'b'].map((id) => tokens.issue({ id, orgId: 'org', generation: 1 }, ['asset_compute']));
  expect(tokens.verify(seen).client_id).toBe('a');
  vi.advanceTimersByTime(61_000);
  for (const token of [seen, unseen]) expect(() => tokens.verify(token)).toThrow('The access token has expired');
});
