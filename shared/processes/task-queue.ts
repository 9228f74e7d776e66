import { randomUUID } from 'node:crypto';
import PQueue from 'p-queue';
import { runWhenFree } from '../abortable.js';

/** A full queue in which no task has started for this long counts as blocked. */
const blockedAfterMs = 250;
const checkEveryMs = 50;
/** The queue counts as shared for this long after a task followed another client's. */
const sharedForMs = 60_000;

/**
 * Runs `size` tasks at once, in the order of arrival. A running task is never interrupted, so one client's long tasks
 * could hold every place for minutes. A client that they shut out gets one extra place, which at most doubles `size`.
 */
export class TaskQueue {
  readonly #tasks: PQueue;
  /** The client of each running task. */
  readonly #running = new Map<string, string | undefined>();
  readonly #clientsWithExtraPlace = new Set<string>();
  #lastStartAt = 0;
  #lastClientId?: string;
  #sharedUntil = 0;

  constructor(private readonly size: number) {
    this.#tasks = new PQueue({ concurrency: size });
  }

  /** The tasks that run or wait. */
  get load(): number {
    return this.#tasks.pending + this.#tasks.size;
  }

  /** Whether every place is taken while several clients are active, so that one of them may soon need an extra place. */
  get isContended(): boolean {
    return this.#tasks.pending >= this.size && performance.now() < this.#sharedUntil;
  }

  onIdle(): Promise<void> {
    return this.#tasks.onIdle();
  }

  /** A task without a client never gets an extra place. */
  async run<Value>(work: () => Promise<Value>, signal: AbortSignal, clientId?: string): Promise<Value> {
    if (clientId !== undefined && clientId !== this.#lastClientId) {
      if (this.#lastClientId !== undefined) this.#sharedUntil = performance.now() + sharedForMs;
      this.#lastClientId = clientId;
    }
    const id = randomUUID();
    let extraPlaceOf: string | undefined;
    const takeExtraPlace = (): void => {
      if (clientId === undefined || !this.#isShutOut(clientId)) return;
      this.#clientsWithExtraPlace.add((extraPlaceOf = clientId));
      this.#tasks.setPriority(id, 1);
      this.#tasks.concurrency++;
    };
    const timer = this.load >= this.#tasks.concurrency ? setInterval(takeExtraPlace, checkEveryMs) : undefined;
    const begin = async (): Promise<Value> => {
      clearInterval(timer);
      if (extraPlaceOf === undefined) this.#lastStartAt = performance.now();
      this.#running.set(id, clientId);
      try {
        return await work();
      } finally {
        this.#running.delete(id);
        // The place goes before the queue sees the task end, or the next waiting task would take it.
        if (extraPlaceOf !== undefined && this.#clientsWithExtraPlace.delete(extraPlaceOf)) this.#tasks.concurrency--;
      }
    };
    return runWhenFree(this.#tasks, begin, signal, id).finally(() => clearInterval(timer));
  }

  #isShutOut(clientId: string): boolean {
    const isBlocked = performance.now() - this.#lastStartAt > blockedAfterMs;
    return isBlocked && this.#clientsWithExtraPlace.size < this.size && ![...this.#running.values()].includes(clientId);
  }
}
