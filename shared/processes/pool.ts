import { WorkerCrash } from '../protocol/errors.js';
import type { Entry } from './messages.js';
import type { ProcessOptions } from './start-process.js';
import { TaskQueue } from './task-queue.js';
import { WorkerProcess, type Listener } from './worker-process.js';

const loadTimeoutMs = 60_000;
/** An idle process above this has kept what large images took, and a fresh one serves as well. */
const maxIdleMb = 100;

export interface PoolOptions extends ProcessOptions {
  /** The most processes at once, apart from those for clients that others shut out. */
  size: number;
  /** A process that has been idle for this long is retired. */
  idleMs: number;
  /** One process with this entry loaded is kept ready at all times. */
  warm?: Entry;
}

/** Warm processes, each lent to one task at a time. */
export class Pool {
  readonly #options: PoolOptions;
  readonly #tasks: TaskQueue;
  readonly #all = new Set<WorkerProcess>();
  /** With their retirement timers; the most recently used comes last. */
  readonly #idle = new Map<WorkerProcess, NodeJS.Timeout>();
  /** Resolves once the latest spare process is idle, or has failed to start. */
  #spare?: Promise<void>;
  readonly #closing = new AbortController();

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#tasks = new TaskQueue(options.size);
    this.#warm();
  }

  /** The tasks that run or wait. */
  get load(): number {
    return this.#tasks.load;
  }

  /** Lends a process that has `entry` loaded. */
  async use<Value>(
    entry: Entry,
    listener: Listener & { clientId?: string },
    work: (process: WorkerProcess) => Promise<Value>,
  ): Promise<Value> {
    const { signal, log, clientId } = listener;
    const lend = async (): Promise<Value> => {
      if (!this.#idle.size) await this.#spare;
      this.#closing.signal.throwIfAborted();
      const process = this.#take(entry);
      if (this.#tasks.isContended && this.#all.size <= this.#options.size) this.#startSpare();
      try {
        if (!process.loaded.has(entry.file)) await this.#load(process, entry, { signal, log });
        return await work(process);
      } finally {
        await process.clear(entry);
        this.#giveBack(process);
      }
    };
    return this.#tasks.run(lend, signal, clientId);
  }

  /** Lets the running and waiting tasks end, then closes. */
  async drain(): Promise<void> {
    await this.#tasks.onIdle();
    await this.close();
  }

  async close(): Promise<void> {
    this.#closing.abort(new WorkerCrash('The worker processes are shutting down'));
    await Promise.all([...this.#all].map((process) => process.stop()));
  }

  async #load(process: WorkerProcess, entry: Entry, listener: Listener): Promise<void> {
    try {
      await process.ask({ type: 'load', entry }, { ...listener, timeoutMs: loadTimeoutMs });
      process.loaded.add(entry.file);
    } catch (error) {
      // Node remembers an import that failed, so only a new process could try again.
      await process.stop();
      throw error;
    }
  }

  #take(entry: Entry): WorkerProcess {
    const idle = [...this.#idle.keys()].filter(({ alive }) => alive);
    const process = idle.findLast(({ loaded }) => loaded.has(entry.file)) ?? idle.at(-1) ?? this.#start();
    clearTimeout(this.#idle.get(process));
    this.#idle.delete(process);
    return process;
  }

  #start(): WorkerProcess {
    const process = new WorkerProcess(this.#options);
    this.#all.add(process);
    void process.gone.then(() => {
      clearTimeout(this.#idle.get(process));
      this.#idle.delete(process);
      this.#all.delete(process);
    });
    return process;
  }

  /** Starting a process takes most of a second under load, so the one for a client that is shut out starts early. */
  #startSpare(): void {
    const { warm } = this.#options;
    if (!warm) return;
    const process = this.#start();
    this.#spare = this.#load(process, warm, { signal: this.#closing.signal }).then(
      () => this.#giveBack(process),
      () => undefined,
    );
  }

  #giveBack(process: WorkerProcess): void {
    // A process that leaks would otherwise pass its limit during some later, blameless task.
    if (process.usedMb > this.#options.memoryMb * 0.8) void process.stop();
    if (process.alive) this.#idle.set(process, setTimeout(() => this.#retire(process), this.#options.idleMs).unref());
  }

  #retire(process: WorkerProcess): void {
    if (this.#tasks.isContended && this.#idle.size === 1) return void this.#idle.get(process)?.refresh();
    const isLast = [...this.#all].every((other) => other === process || !other.alive);
    if (isLast && this.#options.warm && process.usedMb < maxIdleMb) return;
    void process.stop();
    if (isLast) this.#warm();
  }

  #warm(): void {
    const { warm } = this.#options;
    // If this fails, so will the first task, which has somebody to tell.
    if (warm) this.use(warm, { signal: this.#closing.signal }, () => Promise.resolve()).catch(() => undefined);
  }
}
