function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  return ((sorted[Math.floor(place)] ?? NaN) + (sorted[Math.ceil(place)] ?? NaN)) / 2;
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

export async function millisecondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** Times `work` again and again, one at a time, after a tenth as many runs to warm up. */
export async function medianMs(runs: number, work: () => Promise<unknown>): Promise<number> {
  const times = [];
  for (let run = -Math.ceil(runs / 10); run < runs; run++) times.push(await millisecondsOf(work));
  return median(times.slice(-runs));
}

/** Runs `work` for each number below `count`, that many at once. Each of those lanes has a number too. */
export async function inLanes(
  count: number,
  atOnce: number,
  work: (n: number, lane: number) => Promise<unknown>,
): Promise<void> {
  let next = 0;
  await Promise.all(
    Array.from({ length: atOnce }, async (_, lane) => {
      while (next < count) await work(next++, lane);
    }),
  );
}

export interface Contender {
  /** How many items make one turn: fewer for a slow contender. */
  count: number;
  run(count: number): Promise<unknown>;
}

/** Gives each contender's milliseconds an item, round by round. They take turns, so that changes in the machine's speed affect all alike. */
export async function inTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, Contender>,
): Promise<Record<Name, number[]>> {
  const entries = Object.entries<Contender>(contenders).map(([name, contender]) => ({
    name,
    contender,
    costs: Array<number>(),
  }));
  for (const { contender } of entries) await contender.run(Math.ceil(contender.count / 2));
  for (let round = 0; round < rounds; round++) {
    for (const { contender, costs } of round % 2 ? entries.toReversed() : entries) {
      costs.push((await millisecondsOf(() => contender.run(contender.count))) / contender.count);
    }
  }
  return Object.fromEntries(entries.map(({ name, costs }) => [name, costs])) as Record<Name, number[]>;
}

const ratios = (above: number[], below: number[]): number[] => above.map((cost, round) => cost / (below[round] ?? NaN));

/** The median of the round-by-round ratios. */
export const ratio = (above: number[], below: number[]): number => median(ratios(above, below));

/** Their lower and upper quartiles. */
export const middleHalf = (above: number[], below: number[]): number[] =>
  [0.25, 0.75].map((share) => quantile(ratios(above, below), share));
