// The entry of a worker process.
import { ClientError, failureOf } from '../../../shared/protocol/errors.js';
import { activate } from '../activate.js';
import { optionsKey } from '../activation.js';
import type { Main } from '../types.js';
import { createLoader } from './load.js';
import type { Question, Reply, Thrown } from '../../../shared/processes/messages.js';

const channel = process.send?.bind(process);
// Libraries that find `process.send` take it for a process manager's.
delete process.send;
const reply = (message: Reply): void => void channel?.(message);
const load = createLoader();
/** Made once, since each new error costs a stack trace. */
const taskEnded = new DOMException('The task has ended', 'AbortError');

/** Output that a full pipe has held back would otherwise follow the reply, into the next task's log. */
async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength) await new Promise((resolve) => stream.write('', resolve));
  }
}

function identify(thrown: unknown): Thrown {
  const { name, reason } = Object(thrown) as Record<string, unknown>;
  return { name: typeof name === 'string' ? name : undefined, reason: typeof reason === 'string' ? reason : undefined };
}

async function render(main: Main, { task, settings }: Question & { type: 'render' }): Promise<void> {
  if (!settings.builtIn) {
    process.env.__OW_ACTIVATION_ID = task.jobId;
    process.env.__OW_DEADLINE = String(task.deadline);
  }
  const ended = new AbortController();
  await activate(main, {
    ...settings,
    task,
    signal: ended.signal,
    onStart: (index) => reply({ type: 'started', index }),
    onResult(result, thrown) {
      if (!result.ok && !settings.builtIn && !(thrown instanceof ClientError)) console.error(thrown);
      reply({ type: 'result', result, thrown: result.ok ? undefined : identify(thrown) });
    },
  });
  // Stops whatever the worker left running.
  ended.abort(taskEnded);
}

async function answer(question: Question): Promise<unknown> {
  const exported = await load(question.entry);
  switch (question.type) {
    case 'load':
      return optionsKey in exported ? exported[optionsKey] : undefined;
    case 'render':
      return render(exported as Main, question);
    case 'invoke':
      return exported(...question.arguments);
  }
}

process.on('message', (question: Question) => {
  answer(question)
    .finally(flushOutput)
    .then((value) => reply({ type: 'done', value }))
    .catch(async (error: unknown) => {
      console.error(error);
      await flushOutput();
      reply({ type: 'failed', ...failureOf(error) });
    });
});

process.on('uncaughtException', (error) => {
  console.error(error);
  channel?.({ type: 'crashed', ...failureOf(error) } satisfies Reply, () => process.exit(1));
});

process.on('disconnect', () => process.exit());
// A supervisor may signal every process of the service at once; the service drains, and then ends this one.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
