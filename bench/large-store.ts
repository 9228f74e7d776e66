// A poll and a submit with 1,000,000 events stored, against an empty store: npx tsx bench/large-store.ts
import { createIdMaker } from '../shared/ids.js';
import { databaseFile } from '../services/cli/state.js';
import { defaultRenditions } from '../shared/client/index.js';
import { openDatabase } from '../shared/store/open.js';
import type { Tables } from '../shared/store/tables.js';
import { type Rig, startRig } from './rig.js';
import { inLanes, inTurns, median, ratio } from './statistics.js';

const job = {
  source: 'https://example.com/photo.jpg',
  renditions: defaultRenditions.map((it) => ({ ...it, target: `https://example.com/${it.name}` })),
};
const outcome = JSON.stringify({
  type: 'rendition_created',
  metadata: { 'repo:size': 1234, 'repo:sha1': '0'.repeat(40), 'dc:format': 'image/png' },
});

/** Writes ended jobs with their events straight into the tables, all in the measured client's journal. */
async function fill(rig: Rig, events: number): Promise<void> {
  const database = await openDatabase(
    rig.databaseUrl ? { url: rig.databaseUrl } : { file: databaseFile(rig.directory) },
  );
  const db = database.tables<Tables>();
  const client_id = rig.credentials.CLIENT_ID;
  const newId = createIdMaker();
  const date = Date.now() - 60_000;
  const ended = {
    client_id,
    lane: 'fast',
    state: 'succeeded',
    attempts: 1,
    renditions: 5,
    created: 5,
    failed: 0,
    accepted_at: date,
    finished_at: date,
    stages: '{}',
    log: '',
  } as const;
  let position = 0;
  while (position < events) {
    const ids = Array.from({ length: Math.min(500, (events - position) / 5) }, newId);
    const rows = ids.flatMap((job_id) =>
      job.renditions.map((_, rendition_index) => ({
        client_id,
        position: ++position,
        job_id,
        rendition_index,
        date,
        bytes: 500,
        outcome,
      })),
    );
    await db
      .insertInto('jobs')
      .values(ids.map((id) => ({ ...ended, id, request_id: id })))
      .execute();
    await db
      .insertInto('job_requests')
      .values(ids.map((job_id) => ({ job_id, body: JSON.stringify(job) })))
      .execute();
    await db.insertInto('events').values(rows).execute();
  }
  await db.updateTable('journals').set({ last_position: position, last_date: date }).execute();
  await database.close();
}

for (const postgres of [false, true]) {
  const options = { postgres, args: ['--role', 'coordinator'] };
  await using empty = await startRig(options);
  await using full = await startRig(options);
  // The empty store needs five events for a poll to return.
  const sizes = new Map([
    [empty, 5],
    [full, 1_000_000],
  ]);
  for (const [rig, events] of sizes) await fill(rig, events);

  const calls: Record<string, (rig: Rig) => Promise<unknown>> = {
    'a poll that returns five events': (rig) =>
      rig.call('GET', `${rig.journal}?limit=5&since=${Math.floor(Math.random() * ((sizes.get(rig) ?? 0) - 4))}`),
    'a poll with latest=true': (rig) => rig.call('GET', `${rig.journal}?latest=true`),
    'a submit': (rig) => rig.submit(job),
  };
  for (const [name, call] of Object.entries(calls)) {
    const on = (rig: Rig) => ({ count: 300, run: (count: number) => inLanes(count, 1, () => call(rig)) });
    const costs = await inTurns(5, { empty: on(empty), full: on(full) });
    const times = ratio(costs.full, costs.empty);
    console.log(
      `${postgres ? 'PostgreSQL' : 'SQLite'}, ${name}: ${median(costs.empty).toFixed(2)} ms empty, ${median(costs.full).toFixed(2)} ms full, ${times.toFixed(2)}x`,
    );
    if (times > 2) process.exitCode = 1;
  }
}
