import type { Readable } from 'node:stream';
import type { NamedClient } from '../../../../shared/processes/hosted/callers.js';
import { GenericError, WorkerCrash } from '../../../../shared/protocol/errors.js';
import { retryAfterMs } from '../../../../shared/transfer/headers.js';
import { TransferError, type OutboundResponse, type Transfer } from '../../../../shared/transfer/index.js';
import type { Task } from '../../../../shared/protocol/task.js';
import { maxSilenceMs, resultsType, type Call } from '../../../../shared/protocol/remote-worker.js';
import type { JobTokens } from '../../../../shared/protocol/job-tokens.js';

/** The wait before another try, when the worker names none. */
const pauseMs = 1000;
const maxExplanationLength = 500;

export interface RemoteAccess {
  transfer: Transfer;
  tokens: JobTokens;
  /** The job's client, whose name and groups the token states. */
  client?: NamedClient;
}

function callOf({ jobId, requestId, client, source, renditions, userData, deadline, limits }: Task): Call {
  // A duration, since the two machines' clocks may differ.
  const timeLeftMs = Math.min(2 ** 31 - 1, Math.max(1, Math.round(deadline - Date.now())));
  return { jobId, requestId, client, source: source?.request, renditions, userData, timeLeftMs, limits };
}

/** Only the `message` of a JSON answer is passed on: a worker URL is no way to read pages of allowed hosts. */
async function explanationIn(body: Readable): Promise<string> {
  try {
    let text = '';
    for await (const chunk of body) if ((text += String(chunk)).length > 16_384) break;
    const { message } = JSON.parse(text) as { message?: unknown };
    return typeof message === 'string' ? `: ${message.slice(0, maxExplanationLength)}` : '';
  } catch {
    return '';
  }
}

async function accepted({ status, headers, body }: OutboundResponse): Promise<Readable> {
  if (status === 200 && String(headers['content-type']).startsWith(resultsType)) return body;
  const explanation = await explanationIn(body);
  const message = `The remote worker answered ${status}${explanation}`;
  if (status === 429 || status >= 500) {
    throw new WorkerCrash(message, retryAfterMs(headers['retry-after']?.toString(), Date.now()) ?? pauseMs);
  }
  if (status >= 300) throw new GenericError(message);
  throw new GenericError(
    `The remote worker answered ${status}, but not with ${resultsType}. Host an Adobe worker with "renditor workers serve"`,
  );
}

/** Sends a task to a remote worker, and gives the body of its answer. */
export async function callWorker(
  { transfer, tokens, client }: RemoteAccess,
  url: URL,
  task: Task,
  signal: AbortSignal,
) {
  const body = JSON.stringify(callOf(task));
  const headers = {
    authorization: `Bearer ${await tokens.sign({ url, clientId: task.client.clientId, client, body })}`,
    'content-type': 'application/json',
    accept: resultsType,
    'x-request-id': task.requestId,
  };
  const response = await transfer
    .request(url.href, { method: 'POST', headers, body, stallMs: maxSilenceMs }, signal)
    .catch((error: unknown) => {
      if (!(error instanceof TransferError) || !error.retry) throw error;
      throw new WorkerCrash(`The remote worker is away. ${error.message}`, pauseMs);
    });
  return accepted(response);
}
