import { jobEnded } from './jobs.js';
import { processingEnded } from './library.js';
import { connect } from './release.js';
import type { State } from './state.js';

/** prom-client has these on Linux alone. */
const linuxOnly = /^process_(virtual_memory_bytes|heap_bytes|open_fds|max_fds) /;

/** Each metric with its type, and each label of the service's own metrics, from a service that has opened `state`. */
export async function readMetrics(url: string, state: State): Promise<string[]> {
  // A label shows only once its metric has a sample, and the state's unfinished work gives each metric one.
  const api = connect(url, state.accounts.active);
  for (const { requestId } of state.queuedJobs) await jobEnded(api, requestId);
  await processingEnded(api, state.unprocessedAsset.path);

  const text = (await connect(url).bytes('GET', '/metrics')).toString();
  const metrics = (text.match(/(?<=^# TYPE ).*/gm) ?? []).filter((metric) => !linuxOnly.test(metric));
  const labels = [...text.matchAll(/^(renditor_\w+)\{(.*)\}/gm)].flatMap(([, name = '', pairs = '']) =>
    (pairs.match(/\w+(?==")/g) ?? []).map((label) => `${name}{${label}}`),
  );
  return [...new Set([...metrics, ...labels])].sort();
}
