import type { Failure } from '../protocol/errors.js';
import type { RenditionResult, Task, TaskSettings } from '../protocol/task.js';

/** An export of a file. */
export interface Entry {
  file: string;
  exportName: string;
  /** Present for the code of a project, which gets the SDK's module names, TypeScript and a working directory. */
  project?: { included: IncludedFile[] };
}

/** A file that the manifest's `include` puts into the working directory, at the relative path `to`. */
export interface IncludedFile {
  from: string;
  to: string;
}

/** What a worker process is asked, one thing at a time. */
export type Question =
  | { type: 'load'; entry: Entry }
  | { type: 'render'; entry: Entry; task: Task; settings: TaskSettings }
  | { type: 'invoke'; entry: Entry; arguments: unknown[] }
  | { type: 'clear'; folders: string[] };

/** The answer to `load`: the options that were given to `worker()`. An export that it did not make has none. */
export interface LoadedOptions {
  disableSourceDownload?: boolean;
}

/** What a test case may expect of a thrown value. */
export interface Thrown {
  name?: string;
  reason?: string;
}

export type Progress =
  { type: 'started'; index: number } | { type: 'result'; result: RenditionResult; thrown?: Thrown };

/**
 * `done` or `failed` ends each question. A declined `render` is done with the value `slow-source`. After `crashed` the
 * process exits.
 */
export type Reply =
  Progress | { type: 'done'; value?: unknown } | ({ type: 'failed' } & Failure) | ({ type: 'crashed' } & Failure);
