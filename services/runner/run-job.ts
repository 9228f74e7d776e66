import PQueue from 'p-queue';
import { sourceOf } from '../../shared/protocol/request.js';
import type { ClaimedJob } from '../../shared/store/jobs/leases.js';
import type { RunnableWorker, Task, TaskSource } from '../../shared/protocol/task.js';
import type { Services } from './context.js';
import { deliver, failed } from './deliver.js';
import { createJobFiles, type JobFiles } from './job-files.js';
import type { ProgressKeeper } from './progress.js';
import { render } from './render.js';
import type { Settlement } from './settlement.js';
import { downloadSource } from './source.js';

const uploadsAtOnce = 4;

export interface Run {
  job: ClaimedJob;
  progress: ProgressKeeper;
  settlement: Settlement;
  deadline: number;
  /** Awaited between the download and the rendering. It may interrupt the run. */
  admit: (source: TaskSource) => Promise<void>;
  signal: AbortSignal;
}

/** The renditions that go to one worker. */
interface Share {
  worker: RunnableWorker;
  renditions: Task['renditions'];
}

/** Gives each pending rendition its outcome, unless the run is interrupted. */
export async function runJob(run: Run, services: Services): Promise<void> {
  await using files = createJobFiles(services, run.job.lease);
  try {
    const shares = await shareOut(run, services);
    const request = sourceOf(run.job.request);
    let download: Promise<TaskSource> | undefined;

    await Promise.all(
      shares.map(async (share) => {
        try {
          const needed = request && share.worker.needsDownload;
          const source = needed
            ? await (download ??= fetchSource({ request }, files, run, services))
            : request && { request };
          await renderAndDeliver(share, source, files, run, services);
        } catch (error) {
          fail(
            run,
            share.renditions.map(({ index }) => index),
            error,
          );
        }
      }),
    );
  } catch (error) {
    fail(run, run.job.pending, error);
  }
}

function fail({ settlement, signal }: Run, indexes: number[], error: unknown): void {
  const outcome = failed(signal.aborted ? signal.reason : error);
  for (const index of indexes) settlement.settle(index, outcome);
}

/** A rendition that no worker takes fails here, alone. */
async function shareOut(run: Run, { workers }: Services): Promise<Share[]> {
  const shares = new Map<string, Share>();
  for (const index of run.job.pending) {
    const instructions = run.job.request.renditions[index] ?? {};
    try {
      const worker = await workers.select(instructions, run.signal);
      const share = shares.get(worker.name) ?? { worker, renditions: [] };
      share.renditions.push({ index, instructions });
      shares.set(worker.name, share);
    } catch (error) {
      fail(run, [index], error);
    }
  }
  return [...shares.values()];
}

async function fetchSource(
  { request }: TaskSource,
  files: JobFiles,
  run: Run,
  services: Services,
): Promise<TaskSource> {
  const file = await run.progress.timed('download', () =>
    downloadSource(request, files.newFile(), services, run.signal),
  );
  await run.admit({ request, file });
  run.signal.throwIfAborted();
  return { request, file };
}

async function renderAndDeliver(
  share: Share,
  source: TaskSource | undefined,
  files: JobFiles,
  run: Run,
  services: Services,
): Promise<void> {
  const { job, progress, settlement, signal } = run;
  const { sourceBytes, pixels, zipEntries } = services.limits;
  const taskFor = (renditions: Task['renditions']): Task => ({
    jobId: job.id,
    requestId: job.requestId,
    client: { clientId: job.clientId, orgId: job.orgId },
    // Another worker's stray program could still be inside its folder when the next task gets it.
    directory: files.newFolder({ reusable: share.worker.kind === 'built-in' }),
    source,
    renditions,
    requested: job.request.renditions,
    userData: job.request.userData,
    deadline: run.deadline,
    limits: { sourceBytes, pixels, zipEntries },
    outbound: services.outbound,
  });
  const onRetry = () => services.store.leases.countAttempt(job).catch(settlement.interrupt);
  const beforeSend = () => settlement.confirmOwnership();

  // Uploads overlap the rendering of the next renditions.
  const uploads = new PQueue({ concurrency: uploadsAtOnce });
  const endings: Promise<void>[] = [];
  progress.mark('render');
  try {
    for await (const result of render({ ...share, taskFor, log: progress.log, onRetry }, signal)) {
      progress.mark('render');
      const { index } = result;
      if (!result.ok) {
        fail(run, [index], { reason: result.errorReason, message: result.errorMessage });
        continue;
      }
      const delivery = {
        rendition: job.request.renditions[index] ?? {},
        file: result.file,
        upload: result.upload,
        beforeSend,
      };
      const upload = uploads.add(() => progress.timed('upload', () => deliver(delivery, services.transfer, signal)));
      endings.push(
        upload.then(
          (outcome) => settlement.settle(index, outcome),
          (error: unknown) => fail(run, [index], error),
        ),
      );
    }
  } catch (error) {
    progress.mark('render');
    throw error;
  } finally {
    await Promise.all(endings);
  }
}
