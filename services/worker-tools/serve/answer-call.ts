import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ActionCaller } from '../../../shared/processes/hosted/callers.js';
import type { HostedProjects } from '../../../shared/processes/hosted/projects.js';
import { pipesRead } from '../../../shared/processes/worker-process.js';
import { OpenRenditions } from '../../../shared/processes/worker.js';
import { WorkerCrash } from '../../../shared/protocol/errors.js';
import type { Call } from '../../../shared/protocol/remote-worker.js';
import type { OutboundPolicy, Task } from '../../../shared/protocol/task.js';
import { downloadSource } from '../../../shared/transfer/job-downloads.js';
import type { Transfer } from '../../../shared/transfer/types.js';
import type { AnswerWriter } from './answer-writer.js';

/** The runner hangs up after the last result. The worker is about to end by itself then, and its process is worth keeping. */
const graceMs = 1000;

export interface HostContext {
  projects: HostedProjects;
  transfer: Transfer;
  outbound: OutboundPolicy;
  /** Holds a folder for each call. */
  directory: string;
}

/** Does for one call what a runner does for a task, except the upload: the results go back in the answer. */
export async function answerCall(
  { name, caller, call }: { name: string; caller: ActionCaller; call: Call },
  answer: AnswerWriter,
  { projects, transfer, outbound, directory }: HostContext,
  hungUp: AbortSignal,
): Promise<void> {
  const { timeLeftMs, source, ...described } = call;
  const deadline = Date.now() + timeLeftMs;
  let sending = Promise.resolve();
  const open = new OpenRenditions(call.renditions, (result) => {
    // The runner stops reading at the last result, and what the worker printed before it may still be in the pipe.
    sending = sending.then(pipesRead).then(() => answer.sendResult(result, hungUp));
  });
  const stop = new AbortController();
  const { signal } = stop;
  hungUp.addEventListener('abort', () => setTimeout(() => stop.abort(), open.among().length ? 0 : graceMs).unref());
  if (hungUp.aborted) stop.abort();

  let folder: string | undefined;
  try {
    folder = await mkdtemp(join(directory, 'call-'));
    const worker = await projects.worker(name, caller, signal);
    const file =
      source && worker.needsDownload
        ? await downloadSource(transfer, source, join(folder, 'source'), call.limits.sourceBytes, signal)
        : undefined;
    const task: Task = {
      ...described,
      directory: join(folder, 'task'),
      source: source && { request: source, file },
      requested: call.renditions.map(({ instructions }) => instructions),
      deadline,
      outbound,
    };
    await mkdir(task.directory);
    await worker.render(task, { open, log: (text) => answer.log(text), signal });
  } catch (error) {
    if (error instanceof WorkerCrash)
      sending = sending.then(() => answer.send({ type: 'crashed', errorMessage: error.message }));
    else if (!signal.aborted) open.fail(error);
  } finally {
    await sending;
    answer.end();
    if (folder) await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
