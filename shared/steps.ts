/** A computation that yields whenever it could pause. `TimeSlice.run` pauses there; `runToEnd` does not. */
export type Steps<Result> = Generator<void, Result, void>;

export function runToEnd<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
