import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';

/** Counts work against a limit. Selectors, variables and `use` elements can each multiply a small file's cost. */
export type Spend = (amount: number) => void;

export function budgetOf(limit: number, what: string): Spend {
  let left = limit;
  return (amount) => {
    left -= amount;
    if (left < 0) throw new SourceUnsupportedError(`The SVG is past the limit of ${limit} ${what}`);
  };
}

/** One source has one set, which the drawings that are embedded in it share. */
export const newBudgets = (maxPixels: number) => ({
  steps: budgetOf(50_000_000, 'steps of styling and layout'),
  letters: budgetOf(200_000, 'characters of laid-out text'),
  output: budgetOf(300_000_000, 'characters once it is rewritten'),
  pixels: budgetOf(maxPixels, 'pixels in embedded images'),
  fontBytes: budgetOf(128 * 1024 ** 2, 'bytes of embedded fonts'),
});

export type Budgets = ReturnType<typeof newBudgets>;
