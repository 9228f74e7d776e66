import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { failureOf } from '../../../shared/protocol/errors.js';
import type { OutboundPolicy, Transfer } from '../../../shared/transfer/types.js';
import { WorkerCrash, type Task, type TaskSource } from '../../../shared/protocol/task.js';
import type { HostedProjects } from '../../../shared/processes/hosted/projects.js';
import { pipesRead } from '../../../shared/processes/pipes.js';
import type { AnswerWriter } from './answer-writer.js';
import type { Call } from '../../../shared/protocol/remote-worker.js';

export interface HostMeans {
  projects: HostedProjects;
  transfer: Transfer;
  outbound: OutboundPolicy;
  /** Holds a folder for each call. */
  directory: string;
}

async function download(
  call: Call,
  path: string,
  transfer: Transfer,
  signal: AbortSignal,
): Promise<TaskSource['file']> {
  if (!call.source) return undefined;
  const { url, headers } = call.source;
  const from = { url, headers: headers ?? undefined, label: 'source', maxBytes: call.limits.sourceBytes };
  const { contentType, fileName } = await transfer.download(from, path, signal);
  return { path, contentType, fileName };
}

/** Does for one call what a runner does for a task, but for the delivery: the results go back in the answer. */
export async function answerCall(
  name: string,
  call: Call,
  answer: AnswerWriter,
  { projects, transfer, outbound, directory }: HostMeans,
  signal: AbortSignal,
): Promise<void> {
  const { timeLeftMs, source, ...described } = call;
  const deadline = Date.now() + timeLeftMs;
  const open = new Set(call.renditions.map(({ index }) => index));
  let folder: string | undefined;
  try {
    folder = await mkdtemp(join(directory, 'call-'));
    const worker = await projects.worker(name, signal);
    const file = worker.needsDownload ? await download(call, join(folder, 'source'), transfer, signal) : undefined;
    const task: Task = {
      ...described,
      directory: join(folder, 'task'),
      source: source && { request: source, file },
      requested: call.renditions.map(({ instructions }) => instructions),
      deadline,
      outbound,
    };
    await mkdir(task.directory);
    for await (const result of worker.render(task, (text) => answer.log(text), signal)) {
      // The runner stops reading at the last result, and what the worker printed before it may lag.
      await pipesRead();
      await answer.sendResult(result, signal);
      open.delete(result.index);
    }
  } catch (error) {
    if (error instanceof WorkerCrash) answer.send({ type: 'crashed', errorMessage: error.message });
    else if (!signal.aborted) for (const index of open) answer.send({ type: 'failed', index, ...failureOf(error) });
  } finally {
    answer.end();
    if (folder) await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
