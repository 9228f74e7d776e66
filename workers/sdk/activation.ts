import type { RenditionResult, Task } from '../../shared/protocol/task.js';

/** How the host wants one task run. Plain data, as it crosses to another process. */
export interface Settings {
  /** Built-in workers read the job's source in place and get their instructions as they were sent. */
  builtIn?: boolean;
  /** The threads that the task may keep busy. */
  threads: number;
  /** The manifest's `inputs`. */
  inputs?: Record<string, unknown>;
  /** Gives a worker that declares no `supportedRenditionFormats` the default of Adobe's SDK. */
  formatSwap?: boolean;
  /** A test case: the source already lies in the input folder, under its own name. */
  testMode?: boolean;
}

/** One run of a worker, as its host sees it. */
export interface Activation extends Settings {
  task: Task;
  signal: AbortSignal;
  /** Tells which rendition the worker's code is busy with, so that a crash can be laid at its door. */
  onStart?: (index: number) => void;
  /** `thrown` is the cause of a failure, as the worker threw it. */
  onResult: (result: RenditionResult, thrown?: unknown) => void;
}

/** The activation travels inside `params`, so that it survives a project's own wrapper around `main`. */
export const activationKey = Symbol.for('renditor.activation');

/** Where `main` shows its options to the host. */
export const optionsKey = Symbol.for('renditor.options');
