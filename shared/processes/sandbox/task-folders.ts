// Moves the files of each task into and out of a running sandbox. The process in it may be hostile, and may swap any
// path below its writable folders for a symbolic link at any moment. So no such path is ever followed here.
import { randomUUID } from 'node:crypto';
import { closeSync, constants, fstatSync, linkSync, lstatSync, mkdirSync, mkdtempSync } from 'node:fs';
import { opendirSync, openSync, readlinkSync, realpathSync, unlinkSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GenericError, isDiskFull, WorkerCrash } from '../../protocol/errors.js';
import type { Task } from '../../protocol/task.js';
import { isInside } from './policy.js';

/** A link takes microseconds, which is less than a trip through the thread pool. A zip may need thousands, though. */
const linksPerTurn = 64;

/** Linux's flag for a descriptor that only names a file. Opening it neither blocks on a FIFO nor starts a device. */
const O_PATH = 0o10000000;
const pathOfDescriptor = (fd: number): string => `/proc/self/fd/${fd}`;

const notItsOwn = () => new GenericError("The worker's result is not a regular file in its own folder");

function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch {
    return false;
  }
}

/** Copies a file without following a link in the last part of its path. */
async function copyRegularFile(from: string, to: string): Promise<void> {
  const fd = openSync(from, O_PATH | constants.O_NOFOLLOW);
  try {
    if (!fstatSync(fd).isFile()) throw notItsOwn();
    await copyFile(pathOfDescriptor(fd), to, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
  } finally {
    closeSync(fd);
  }
}

function isEmpty(path: string): boolean {
  const folder = opendirSync(path, { bufferSize: 1 });
  try {
    return folder.readSync() === null;
  } finally {
    folder.closeSync();
  }
}

/** The folders of one sandboxed process. It can read `input`, write to the other two, and replace none of them. */
export class TaskFolders {
  readonly root: string;
  readonly input: string;
  readonly output: string;
  readonly temporary: string;
  /** The links in `input` and `output` whose files the runner holds too, so that removing one frees no blocks. */
  readonly #links: string[] = [];
  #inputCount = 0;

  constructor(parent: string) {
    // tmpfiles may have deleted this folder.
    mkdirSync(parent, { recursive: true, mode: 0o700 });
    this.root = realpathSync(mkdtempSync(join(parent, 'renditor-worker-')));
    this.input = join(this.root, 'in');
    this.output = join(this.root, 'out');
    this.temporary = join(this.root, 'tmp');
    for (const folder of [this.input, this.output, this.temporary]) mkdirSync(folder);
  }

  /** Shows a file to the process until `removeLinks`. Its path is never used again, since libraries cache by path. */
  async addInput(file: string): Promise<string> {
    const path = join(this.input, `${this.#inputCount++}${extname(file)}`);
    if (this.#links.push(path) % linksPerTurn === 0) await nextTurn();
    if (tryLink(file, path)) return path;
    if (!lstatSync(this.input, { throwIfNoEntry: false })) throw new WorkerCrash("The worker's folder was removed");
    await copyFile(file, path, constants.COPYFILE_FICLONE);
    return path;
  }

  /**
   * Shows the task's files to the process, and gives the task with the paths that the process sees. `ownFolder` is for
   * custom code, which may cache by path. The built-in workers save the cost of a new folder.
   */
  async addTask(task: Task, { ownFolder }: { ownFolder: boolean }): Promise<Task> {
    const { source } = task;
    const file = source?.file && { ...source.file, path: await this.addInput(source.file.path) };
    const downloads = { ...task.downloads };
    for (const [url, download] of Object.entries(downloads)) {
      if ('path' in download) downloads[url] = { path: await this.addInput(download.path) };
    }
    const directory = ownFolder ? join(this.output, randomUUID()) : this.output;
    if (ownFolder) mkdirSync(directory);
    return { ...task, directory, downloads, source: source && { ...source, file } };
  }

  /** Links a result to `destination`, a path that the process cannot replace. Rejects unless it is a regular file in `output`. */
  async takeOutput(path: string, destination: string): Promise<void> {
    let folder: number | undefined;
    try {
      // The descriptor pins the folder, so the one that is checked is the one that is used.
      folder = openSync(dirname(path), O_PATH | constants.O_DIRECTORY);
      const realFolder = readlinkSync(pathOfDescriptor(folder));
      if (!isInside(realFolder, this.output)) throw notItsOwn();
      const pinned = `${pathOfDescriptor(folder)}/${basename(path)}`;
      if (!tryLink(pinned, destination)) {
        await copyRegularFile(pinned, destination);
        return;
      }
      // Linux links a symbolic link itself, and not its target.
      if (!lstatSync(destination).isFile()) throw notItsOwn();
      if (realFolder === this.output) this.#links.push(join(this.output, basename(path)));
    } catch (error) {
      throw isDiskFull(error) ? error : notItsOwn();
    } finally {
      if (folder !== undefined) closeSync(folder);
    }
  }

  isEmpty(...folders: ('output' | 'temporary')[]): boolean {
    return folders.every((name) => isEmpty(this[name]));
  }

  /** Removes the inputs and the results that were taken. The process itself has to remove whatever else it wrote. */
  async removeLinks(): Promise<void> {
    for (const [index, path] of this.#links.splice(0).entries()) {
      if ((index + 1) % linksPerTurn === 0) await nextTurn();
      try {
        unlinkSync(path);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      }
    }
  }
}
