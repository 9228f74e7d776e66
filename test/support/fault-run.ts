import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Credentials, type RenditionEvent, RenditorClient } from '../../shared/client/index.js';
import { generatedPhoto } from './generated-photo.js';
import { type MemoryStore, sha1, startMemoryStore } from './memory-store.js';
import { startPostgres } from './postgres.js';
import { serve, type TestService } from './service.js';

export interface FaultRun {
  mode: 'cluster' | 'embedded';
  directory: string;
  jobs: number;
  seed: number;
  /** How many faults are spread over the run. Every kind comes once before any comes again. */
  faults: number;
  leaseSeconds: number;
  /** How long the blob store stalls. Past 20 s the runner gives up on the request and sends it again. */
  stallMs: number;
}

function seeded(seed: number) {
  let state = seed;
  return () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}

function makeFlaky(store: MemoryStore, random: () => number, stallMs: number, note: (fault: string) => void) {
  store.hooks.interfere = async (request, response) => {
    const roll = random();
    if (roll < 0.03) {
      note('blob store: 500');
      response.writeHead(500).end();
    } else if (roll < 0.05) {
      note('blob store: reset');
      request.socket.resetAndDestroy();
    } else if (roll < 0.05 + 10 / stallMs) {
      note('blob store: stall');
      await sleep(stallMs, undefined, { ref: false });
    }
    return roll < 0.05;
  };
}

async function startProcesses({ mode, directory, leaseSeconds }: FaultRun, store: MemoryStore) {
  const args = ['--allow-host', store.host, '--lease-time', `${leaseSeconds}s`];
  if (mode === 'embedded') {
    const service = await serve({ dataDir: directory, args });
    return { coordinators: [service], runners: [] };
  }
  const postgres = await startPostgres();
  // No two share a folder, and all five migrate the empty database at once.
  const start = (role: string, n: number) => {
    const dataDir = join(directory, `${role}${n}`);
    return serve({
      dataDir,
      databaseUrl: postgres.url,
      args: [...args, '--role', role, '--work-dir', join(dataDir, 'work')],
    });
  };
  const [coordinators, runners] = await Promise.all([
    Promise.all([0, 1].map((n) => start('coordinator', n))),
    Promise.all([0, 1, 2].map((n) => start('runner', n))),
  ]);
  return { postgres, coordinators, runners };
}

function faultsOf(
  { postgres, coordinators, runners }: Awaited<ReturnType<typeof startProcesses>>,
  run: FaultRun,
  random: () => number,
) {
  const faults = new Map<string, () => Promise<unknown>>();
  for (const [role, services] of Object.entries({
    runner: runners,
    [postgres ? 'coordinator' : 'service']: coordinators,
  })) {
    if (!services.length) continue;
    const pick = () => services[Math.floor(random() * services.length)] as TestService;
    faults.set(`${role} killed`, async () => {
      const service = pick();
      await service.stop('SIGKILL');
      await service.start();
    });
    faults.set(`${role} paused`, async () => {
      const child = pick().process();
      child.kill('SIGSTOP');
      // Past its leases, so that it comes back to jobs that others have taken.
      await sleep(run.leaseSeconds * 1000 + 2000);
      child.kill('SIGCONT');
    });
  }
  if (postgres) faults.set('PostgreSQL restarted', () => postgres.stop().then(postgres.start));
  return [...faults];
}

/** Runs jobs while parts of the service die, and lists every broken promise. */
export async function runWithFaults(run: FaultRun) {
  const random = seeded(run.seed);
  const injected: Record<string, number> = {};
  const note = (fault: string) => void (injected[fault] = (injected[fault] ?? 0) + 1);
  const store = await startMemoryStore();
  const processes = await startProcesses(run, store);
  const { postgres, coordinators, runners } = processes;
  try {
    const credentials = (await (coordinators[0] as TestService).credentials('faults')) as Credentials;
    const clients = coordinators.map(
      ({ url }) => new RenditorClient({ ...credentials, url, imsEndpoint: url, retryForMs: 180_000 }),
    );
    const anyClient = () => clients[Math.floor(random() * clients.length)] as RenditorClient;
    const journal = new URL(await anyClient().register()).pathname;
    for (let n = 0; n < 20; n++) store.put(`source${n}`, await generatedPhoto(160, 120, n).jpeg().toBuffer());
    makeFlaky(store, seeded(run.seed + 1), run.stallMs, note);

    const seen: { position: string; event: RenditionEvent }[] = [];
    let allowed = 0;
    let submitted = 0;
    let lastNews = Date.now();
    const stuck = () => Date.now() - lastNews > 120_000;

    async function submit() {
      while (submitted < run.jobs && !stuck()) {
        if (submitted >= allowed) {
          await sleep(10);
          continue;
        }
        const n = submitted++;
        const renditions = [{ fmt: 'jpg', width: 100 }, { fmt: 'png', width: 40 }, { fmt: 'xmp' }].map((it, index) => ({
          ...it,
          name: `${n}.${index}`,
          target: store.url(`${n}.${index}`),
        }));
        await anyClient().submit({ source: store.url(`source${n % 20}`), renditions });
      }
    }

    async function readPage(wait: number) {
      const answer = await anyClient().request('GET', journal, { query: { since: seen.at(-1)?.position, wait } });
      if (answer.status === 204) return;
      seen.push(...((await answer.json()) as { events: typeof seen }).events);
      lastNews = Date.now();
    }

    async function read() {
      while (seen.length < run.jobs * 3 && !stuck()) await readPage(2).catch(() => sleep(100));
    }

    // Each fault strikes into a fresh batch of jobs, so that none falls on an idle service.
    async function strike() {
      const faults = faultsOf(processes, run, random);
      for (let n = 0; n < run.faults; n++) {
        const before = allowed;
        allowed = Math.round((run.jobs * (n + 1)) / run.faults);
        while (seen.length < before * 3 + (allowed - before) / 2 && !stuck()) await sleep(10);
        const [name, inject] = faults[n < faults.length ? n : Math.floor(random() * faults.length)] ?? [];
        await inject?.();
        note(name ?? '');
      }
    }

    await Promise.all([strike(), read(), ...Array.from({ length: 4 }, submit)]);
    await readPage(1);
    const dead = [...coordinators, ...runners].filter((service) => service.process().exitCode !== null);
    const problems = [
      ...check(seen, store, run.jobs),
      ...dead.map(({ output }) => `a process ended by itself: ${output.slice(-15).join('\n')}`),
    ];
    return { events: seen.length, injected, problems };
  } finally {
    await Promise.all([...coordinators, ...runners].map((service) => service.stop('SIGKILL')));
    await postgres?.close();
    store.stop();
  }
}

function* check(seen: { position: string; event: RenditionEvent }[], store: MemoryStore, jobs: number) {
  const counts = new Map<string, number>();
  for (const [index, { position, event }] of seen.entries()) {
    const name = String(event.rendition.name);
    counts.set(name, (counts.get(name) ?? 0) + 1);
    if (position !== String(index + 1)) yield `event ${index + 1} has position ${position}`;
    if (event.type === 'rendition_failed') yield `${name} failed: ${event.errorMessage}`;
    else if (event.metadata['repo:sha1'] !== sha1(store.blobs.get(name) ?? Buffer.alloc(0)))
      yield `${name} has another hash than its blob`;
  }
  for (let n = 0; n < jobs * 3; n++) {
    const name = `${Math.floor(n / 3)}.${n % 3}`;
    if (counts.get(name) !== 1) yield `${name} has ${counts.get(name) ?? 0} events`;
  }
}
