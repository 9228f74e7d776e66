import fc from 'fast-check';
import { expect, test } from 'vitest';
import { workflowModels } from '../../../test/support/workflow-models.js';
import type { Entry } from '../../../shared/protocol/workflows.js';
import { checkedModelSchema } from '../model/check.js';
import { advance, begin, hasEnded } from './engine.js';
import { buildGraph, type Graph } from './graph.js';
import { routesOf } from './items.js';
import type { Signal, State, Token, Work } from './state.js';

const settings = { seed: 9, numRuns: 150 };

function graphOf(models) {
  try {
    return buildGraph('main', (name) => checkedModelSchema.parse(models[name]));
  } catch (error) {
    fc.pre(!String(error).includes('limit of 1000 steps'));
    throw error;
  }
}

/** Simulates the service and the participants. The random numbers in `dice` choose the order and the outcomes. */
function play(graph: Graph, dice: Iterator<number>, maxDecisions: number, check = (_: State, __: Entry[]) => {}) {
  const roll = (sides: number) => dice.next().value % sides;
  const pick = <Item>(items: Item[]) => items[roll(items.length)] as Item;
  let now = 0;
  let { state, entries: history } = begin(graph, {}, {}, now);

  function send(signal: Signal) {
    const saved = JSON.stringify(state);
    const next = advance(graph, state, signal, ++now);
    expect(JSON.stringify(state)).toBe(saved);
    state = JSON.parse(JSON.stringify(next.state));
    history = history.concat(next.entries);
    if ('token' in signal) expect(() => advance(graph, state, signal, now)).toThrow(/already|ended|not due/);
    check(state, history);
  }

  function work({ id }: Token<Work>) {
    const suspends = roll(10) === 0;
    if (suspends) send({ type: 'suspend', by: 'ann' });
    const luck = roll(8);
    if (luck === 0) send({ type: 'progress', token: id, progress: 1, pauseMs: 0 });
    else if (luck <= 2) send({ type: 'failed', token: id, error: 'no' });
    else send({ type: 'done', token: id, branch: pick([undefined, 0, 1]), assignee: 'ann' });
    if (suspends) send({ type: 'resume', by: 'ann' });
  }

  for (let turns = 0, decisions = 0; !hasEnded(state); turns++) {
    expect(turns).toBeLessThan(50_000);
    const ready = state.tokens.filter(
      ({ waiting }) => waiting === 'work' || (waiting === 'person' && decisions < maxDecisions),
    );
    if (!ready.length) break;
    const token = pick(ready);
    if (token.waiting === 'work') work(token);
    if (token.waiting !== 'person') continue;
    decisions++;
    if (token.dueAt !== undefined && roll(3) === 0) {
      now = Math.max(now, token.dueAt);
      send({ type: 'timeout', token: token.id });
    } else {
      const routes = routesOf(graph, token).filter(({ id }) => id !== 'terminate' && id !== 'skip');
      send({ type: 'complete', token: token.id, route: pick(routes).id, by: 'ann' });
    }
  }
  return { state, history };
}

const dice = fc.infiniteStream(fc.noBias(fc.nat()));
const passes = (history: Entry[], id: string) => history.filter((it) => it.type === 'step' && it.step === id).length;

test('an instance ends or waits on a participant, whatever its loops', () => {
  const ends = new Set();
  fc.assert(
    fc.property(workflowModels({ jumps: true }), dice, fc.nat(4), (models, rolls, decisions) => {
      const { state } = play(graphOf(models), rolls, decisions);
      ends.add(state.status);
      if (state.status === 'COMPLETED') return void expect(state.tokens).toEqual([]);
      const waits = state.tokens.map(({ waiting }) => waiting).filter((it) => it !== 'join' && it !== 'timer');
      expect(new Set(waits)).toEqual(new Set(['person']));
    }),
    settings,
  );
  expect(ends).toEqual(new Set(['COMPLETED', 'RUNNING']));
});

test('without jumps, an instance whose participants answer completes, and passes no step twice', () => {
  fc.assert(
    fc.property(workflowModels({ jumps: false }), dice, (models, rolls) => {
      const graph = graphOf(models);
      const { state, history } = play(graph, rolls, Infinity);
      expect(state).toMatchObject({ status: 'COMPLETED', tokens: [] });
      expect(history.filter(({ type }) => type === 'completed')).toEqual([history.at(-1)]);

      // A list of steps is passed whole or not at all; so is every branch of an AND split, and one of any other.
      const verify = (steps, times) => {
        for (const { id, type, branches } of steps) {
          expect(passes(history, id)).toBe(times);
          const taken = branches.map((it) => (it.steps[0] ? passes(history, it.steps[0].id) : 0));
          const all = type === 'and' || type === 'container';
          if (type === 'and') expect(passes(history, `${id}:join`)).toBe(times);
          if (!all) expect(taken.filter(Boolean).length).toBeLessThanOrEqual(times);
          branches.forEach((it, index) => verify(it.steps, all ? times : taken[index]));
        }
      };
      verify(graph.outline, 1);
    }),
    settings,
  );
});

test('a join fires once for each pass of its split, and only when its branches are empty', () => {
  let fired = 0;
  fc.assert(
    fc.property(workflowModels({ jumps: true }), dice, (models, rolls) => {
      const graph = graphOf(models);
      const within = (steps) => steps.flatMap((step) => [step, ...step.branches.flatMap((it) => within(it.steps))]);
      const splits = within(graph.outline)
        .filter(({ type }) => type === 'and')
        .map((split) => ({
          id: split.id,
          inside: within([split])
            .flatMap(({ id }) => [id, `${id}:join`])
            .slice(1),
        }));

      const { history } = play(graph, rolls, 6, (state, sofar) => {
        for (const { id, inside } of splits) {
          const open = state.tokens.some(({ node }) => inside.includes(node));
          expect(passes(sofar, id) - passes(sofar, `${id}:join`)).toBe(Number(open));
        }
      });
      fired += history.filter(({ step }) => step?.endsWith(':join')).length;
    }),
    settings,
  );
  expect(fired).toBeGreaterThan(100);
});
