import { expect, test } from 'vitest';
import { checkedModelSchema } from '../model/check.js';
import { advance, begin } from './engine.js';
import { buildGraph } from './graph.js';
import { routesOf } from './items.js';

const hour = 3_600_000;

function start(steps, others = {}) {
  const graph = buildGraph('main', (name) => checkedModelSchema.parse({ steps: others[name] ?? steps }));
  const run = {
    ...begin(graph, {}, { by: 'ann' }, 0),
    token: () => run.state.tokens[0],
    routes: () => routesOf(graph, run.token()).map(({ id }) => id),
    passed: () => run.entries.filter(({ type }) => type === 'step').map(({ step }) => step),
    control: (type, now = 0) => run.apply({ type, by: 'ann' }, now),
    send: (signal, now = 0) => run.apply({ token: run.token().id, by: 'ann', ...signal }, now),
    apply(signal, now) {
      const next = advance(graph, run.state, signal, now);
      run.state = next.state;
      run.entries.push(...next.entries);
    },
  };
  return run;
}

test('the third failure goes to the administrators, and a retry has three more attempts', () => {
  const run = start([{ id: 'a', worker: 'w' }]);
  const { visit } = run.token();
  for (const failures of [0, 1, 2]) {
    expect(run.token()).toMatchObject({ waiting: 'work', failures });
    run.send({ type: 'failed', error: 'broken' });
  }
  expect(run.token()).toMatchObject({ waiting: 'person', assignee: 'administrators', error: 'broken' });
  expect(run.routes()).toEqual(['retry', 'skip', 'terminate']);
  run.send({ type: 'complete', route: 'retry' });
  expect(run.token()).toMatchObject({ waiting: 'work', failures: 0, visit });
});

test('a step that ends during a suspension is recorded, and the next is held', () => {
  const run = start([{ id: 'a', worker: 'w' }]);
  run.control('suspend');
  run.send({ type: 'done' });
  expect([run.state.status, run.passed()]).toEqual(['SUSPENDED', ['a']]);
  run.control('resume');
  expect(run.state.status).toBe('COMPLETED');
  expect(() => run.control('suspend')).toThrow('The workflow has ended');
});

test('a suspension stops the clock of a timeout', () => {
  const run = start([{ participant: 'ann', timeout: '2h' }]);
  run.control('suspend', hour);
  expect(() => run.send({ type: 'complete', route: 'complete' })).toThrow('suspended');
  run.control('resume', 10 * hour);
  expect(run.token().dueAt).toBe(11 * hour);
});

test.each([
  ['alert', { assignee: 'ann', overdue: true, dueAt: undefined }],
  [{ assign: 'leads' }, { assignee: 'leads', overdue: true }],
  ['advance', { node: 'after', decision: { route: 'yes', by: null } }],
  [{ route: 'no' }, { node: 'after', decision: { route: 'no', by: null } }],
])('onTimeout: %j', (onTimeout, token) => {
  const routes = [{ id: 'yes' }, { id: 'no' }];
  const run = start([
    { participant: 'ann', timeout: '1h', onTimeout, routes },
    { id: 'after', worker: 'w' },
  ]);
  expect(() => run.send({ type: 'timeout' }, hour - 1)).toThrow('not due');
  run.send({ type: 'timeout' }, hour);
  expect(run.token()).toMatchObject(token);
});

test('a step without auto-advance runs, then waits', () => {
  const run = start([{ id: 'a', worker: 'w', autoAdvance: false }]);
  run.send({ type: 'done' });
  expect(run.routes()).toEqual(['continue']);
  run.send({ type: 'complete', route: 'continue' });
  expect([run.state.status, run.passed()]).toEqual(['COMPLETED', ['a']]);
});

test('a jump is taken no more than its times, and an endless loop is stopped', () => {
  expect(start([{ id: 'a', goto: 'a', times: 2 }]).passed()).toEqual(['a', 'a', 'a']);
  expect(start([{ id: 'a', goto: 'a' }]).token()).toMatchObject({ reason: 'failure', assignee: 'administrators' });
});

test('a jump to the end leaves only its own container', () => {
  const inner = [{ id: 'out', goto: 'end' }, { worker: 'never' }];
  const run = start(
    [
      { id: 'c', container: 'inner' },
      { id: 'after', worker: 'w' },
    ],
    { inner },
  );
  expect([run.passed(), run.token().node]).toEqual([['c/out', 'c'], 'after']);
});

test("a container's timeout withdraws all that is within it, and nothing beside it", () => {
  const ask = { steps: [{ participant: 'ann' }] };
  const limited = { id: 'c', container: 'inner', timeout: '1h', onTimeout: 'advance' };
  const branches = [{ steps: [limited, { id: 'after', worker: 'w' }] }, { steps: [{ id: 'cc', participant: 'bob' }] }];
  const run = start([{ and: branches }], { inner: [{ and: [ask, ask, {}] }] });
  expect(() => run.send({ type: 'timeout' }, hour - 1)).toThrow('not due');
  run.send({ type: 'timeout' }, hour);
  expect(run.state.tokens.map(({ node }) => node)).toEqual(['cc', 'after']);
});

test('containers cannot recurse, nor multiply past the limit', () => {
  expect(() => start([{ container: 'a' }], { a: [{ container: 'main' }] })).toThrow('main > a > main');
  const twice = (n) => [`m${n}`, n < 40 ? [{ container: `m${n + 1}` }, { container: `m${n + 1}` }] : []];
  const models = Object.fromEntries(Array.from({ length: 41 }, (_, n) => twice(n)));
  expect(() => start([{ container: 'm0' }], models)).toThrow('limit of 1000 steps');
});

test('after a join, the decision is the latest of its branches', () => {
  const branches = [{ steps: [{ worker: 'slow' }] }, { steps: [{ participant: 'bob', routes: [{ id: 'second' }] }] }];
  const run = start([{ participant: 'ann' }, { and: branches }, { worker: 'w' }]);
  run.send({ type: 'complete', route: 'complete' });
  run.send({ type: 'complete', route: 'second', token: run.state.tokens[1]?.id });
  run.send({ type: 'done' });
  expect(run.token().decision.route).toBe('second');
});

test('a loop that only timeouts drive goes to the administrators', () => {
  const run = start([{ id: 'ask', participant: 'ann', timeout: '1h', onTimeout: 'advance' }, { goto: 'ask' }]);
  for (let hours = 1; hours <= 101; hours++) run.send({ type: 'timeout' }, hours * hour);
  expect(run.token()).toMatchObject({ assignee: 'administrators', reason: 'failure' });
});

test('a long run of jumps is cut into short transitions, and loses none', () => {
  const run = start([{ id: 'top', and: [{}, {}] }, ...[1, 2].map(() => ({ goto: 'top', times: 500 }))]);
  expect(run.entries.length).toBeLessThan(1000);
  while (run.token()) run.send({ type: 'done', branch: 0 });
  expect(run.state.status).toBe('COMPLETED');
  expect(run.passed().filter((step) => step === 'top')).toHaveLength(1001);
});

test('empty branches count against a limit too', () => {
  expect(() => start([{ and: Array(2001).fill({}) }])).toThrow('limit of 2000 branches');
});
