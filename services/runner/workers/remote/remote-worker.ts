import { join } from 'node:path';
import { failureOf, GenericError, redactUrls, RenditionTooLarge } from '../../../../shared/protocol/errors.js';
import { describeIssues } from '../../../../shared/protocol/values.js';
import { WorkerCrash, type RenditionFile, type RunnableWorker, type Task } from '../../../../shared/protocol/task.js';
import type { BuiltIns } from '../built-in.js';
import type { Observer } from '../../../../shared/processes/render-in-pool.js';
import { resultsOf } from '../../../../shared/processes/results.js';
import { AnswerReader } from './answer-reader.js';
import { callWorker, type Caller } from './call.js';
import { messageSchema, type Message } from '../../../../shared/protocol/remote-worker.js';
import { hashOf } from '../../../../shared/protocol/job-tokens.js';

export interface RemoteMeans extends Caller {
  describe: BuiltIns['describe'];
}

type Created = Message & { type: 'created' };

function parseMessage(line: string): Message {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch {
    throw new GenericError('The remote worker sent a line that is not JSON; is the size of the file before it right?');
  }
  const parsed = messageSchema.safeParse(value);
  if (!parsed.success) throw new GenericError(`The remote worker sent a bad message: ${describeIssues(parsed.error)}`);
  return parsed.data;
}

async function receiveFile(reader: AnswerReader, { index, size, uploaded }: Created, task: Task) {
  if (size === undefined) {
    if (uploaded) return undefined;
    throw new GenericError(`The remote worker stated no size for rendition ${index}`);
  }
  const { sourceBytes } = task.limits;
  if (size > sourceBytes) {
    throw new RenditionTooLarge(`The remote worker's rendition has ${size} bytes; the limit is ${sourceBytes}`);
  }
  const path = join(task.directory, `rendition${index}`);
  await reader.save(size, path);
  return path;
}

async function fileOf(path: string, stated: Created, means: RemoteMeans, signal: AbortSignal): Promise<RenditionFile> {
  const { contentType, charset, width, height } = stated;
  const isComplete = contentType && (!contentType.startsWith('image/') || (width && height));
  if (isComplete) return { path, contentType, charset, width, height };
  return means.describe(path, contentType ? { mime: contentType, charset } : undefined, signal);
}

async function readResults(reader: AnswerReader, task: Task, means: RemoteMeans, observer: Observer): Promise<void> {
  const { emit, log, signal } = observer;
  const open = new Set(task.renditions.map(({ index }) => index));
  while (open.size) {
    const message = parseMessage(await reader.line());
    if (message.type === 'crashed') throw new WorkerCrash(redactUrls(message.errorMessage));
    if (message.type === 'log') {
      log(redactUrls(message.text));
      continue;
    }
    const { index } = message;
    if (!open.delete(index)) throw new GenericError(`The remote worker reported rendition ${index} unasked, or twice`);
    if (message.type === 'failed') {
      emit({
        index,
        ok: false,
        ...failureOf({ reason: message.errorReason, message: message.errorMessage || 'failed' }),
      });
    } else {
      const path = await receiveFile(reader, message, task);
      const file = path === undefined ? undefined : await fileOf(path, message, means, signal);
      emit({ index, ok: true, file, upload: !message.uploaded });
    }
  }
}

/** The worker at a URL. It fetches the source itself and sends the renditions back, so the runner delivers them as any. */
export function remoteWorker(url: URL, means: RemoteMeans): RunnableWorker {
  // The name is shown and logged, and a query may hold a key.
  const name = url.origin + url.pathname + (url.search && `#${hashOf(url.search).slice(0, 8)}`);
  return {
    name,
    kind: 'remote',
    needsDownload: false,
    render: (task, log, signal) =>
      resultsOf(task, signal, async (emit, signal) => {
        const body = await callWorker(means, url, task, signal);
        try {
          await readResults(new AnswerReader(body), task, means, { emit, log, signal });
        } finally {
          body.destroy();
        }
      }),
  };
}
