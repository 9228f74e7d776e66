import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { describeEachDatabase, newPostgresUrl } from '../../support/databases.js';
import { scratch } from '../../support/scratch.js';
import { serve } from '../../support/service.js';
import { until } from '../../support/until.js';
import { stepsProject, workflowClient } from '../../support/workflows.js';

const preload = new URL('../../fixtures/workflows/kill-at-each-step.mjs', import.meta.url);

/** Adds to a property, so that a change made twice would show. */
const mark = (id: string) => ({
  id,
  process: 'set-property',
  args: { name: 'marks', value: `\${payload.metadata.marks}[${id}]` },
});

const steps = [
  {
    id: 'choose',
    or: [
      { when: 'payload.name matches *.png', steps: [mark('never')] },
      { default: true, steps: [mark('chosen')] },
    ],
  },
  {
    id: 'both',
    and: [
      { steps: [{ id: 'inner', container: 'keep' }] },
      {
        steps: [
          { id: 'count', worker: 'answer', args: { with: { metadata: { runs: '${workflow.metadata.runs}+' } } } },
        ],
      },
    ],
  },
  { id: 'review', participant: 'everyone', routes: [{ id: 'approve', steps: [mark('approved')] }, { id: 'reject' }] },
];

const expected = ['choose', 'chosen', 'both', 'inner/version', 'inner', 'count', 'both:join', 'review', 'approved'];

describeEachDatabase('a workflow whose service is killed', (dialect) => {
  test('at its launch and at every step in turn completes, with each step made and recorded once', async () => {
    const log = join(scratch(), 'kills');
    writeFileSync(log, '');
    const service = await serve({
      dataDir: scratch(),
      databaseUrl: dialect === 'postgres' ? await newPostgresUrl() : undefined,
      args: ['--library', '--workers', stepsProject, '--lease-time', '500ms'],
      env: { NODE_OPTIONS: `--import=${preload.href}`, KILL_LOG: log },
    });
    onTestFinished(() => service.stop('SIGKILL'));
    const ann = await workflowClient(service, 'ann');
    await ann.model('keep', [{ id: 'version', process: 'create-version', args: { label: 'Before review' } }]);
    await ann.model('publish', steps);
    await ann.launcher('publish', { model: 'publish', events: 'NODE_ADDED', glob: '/content/dam/watched/*' });
    await ann.folder('watched');
    await ann.upload('a.jpg');
    await ann.processed('a.jpg');
    // The service may die before its answer has left.
    await ann.move('a.jpg', 'watched/a.jpg').catch(() => undefined);

    let deaths = 0;
    async function reviewUntilDone() {
      if (service.process().signalCode === 'SIGKILL') {
        deaths++;
        // Steps begin before it reports ready, so it may be dead again by then.
        await service.start().catch((error) => expect(service.process().signalCode, error.message).toBe('SIGKILL'));
      }
      try {
        const [item] = (await ann.get('/bin/workflow/inbox')).items;
        if (item) expect((await ann.act(item, { route: 'approve' })).status).toBe(200);
        return (await ann.instances('publish')).find(({ state }) => state === 'COMPLETED');
      } catch (error) {
        if (!(error instanceof TypeError)) throw error;
      }
    }
    const { id } = await until(reviewUntilDone, 280_000);

    expect(readFileSync(log, 'utf8').trim().split('\n').sort()).toEqual(['started', ...expected].sort());
    expect(deaths).toBe(expected.length + 1);
    expect(await ann.instances('publish')).toHaveLength(1);
    const passed = await ann.passed(id);
    expect(passed.toSorted()).toEqual(expected.toSorted());
    expect(passed.filter((step) => step !== 'count')).toEqual(expected.filter((step) => step !== 'count'));
    expect((await ann.node('watched/a.jpg')).metadata.marks).toBe('[chosen][approved]');
    expect((await ann.get(id)).metadata).toEqual({ runs: '+' });
    expect((await ann.get('/api/assets/watched/a.jpg/versions.json')).entities).toHaveLength(1);
    const { events } = await ann.get('/api/library/changes?types=WORKFLOW_NODE_TRANSITION');
    expect(events.map(({ event }) => event.info.step)).toEqual(passed);
  }, 300_000);
});
