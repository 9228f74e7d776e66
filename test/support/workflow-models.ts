import fc from 'fast-check';

/** Steps of every kind, with containers only of the named models. Jumps get their targets from `link`. */
const stepsOf = (containers: string[]) =>
  fc.letrec((tie) => ({
    steps: fc.array(tie('step'), { maxLength: 3 }),
    step: fc.oneof(
      { maxDepth: 3, depthSize: 'medium' },
      fc.record({ worker: fc.constant('step'), autoAdvance: fc.constantFrom(true, true, true, false) }),
      fc.record(
        { goto: fc.nat(), when: fc.constant('payload.size > 1'), times: fc.integer({ min: 1, max: 3 }) },
        { requiredKeys: ['goto'] },
      ),
      fc.record({ chooser: fc.constant('chooser') }),
      fc.record({
        participant: fc.constant('everyone'),
        timeout: fc.constant('1h'),
        onTimeout: fc.constantFrom('alert', 'advance', { assign: 'leads' }),
        routes: fc
          .array(tie('steps'), { minLength: 1, maxLength: 2 })
          .map((lists) => lists.map((steps, index) => ({ id: `r${index}`, steps }))),
      }),
      fc.array(tie('steps'), { minLength: 1, maxLength: 3 }).map((lists) => ({
        or: lists.map((steps, index) => ({ steps, ...(index ? { rule: 'r' } : { default: true }) })),
      })),
      {
        weight: 3,
        arbitrary: fc
          .array(tie('steps'), { minLength: 1, maxLength: 3 })
          .map((lists) => ({ and: lists.map((steps) => ({ steps })) })),
      },
      ...containers.map((container) => fc.constantFrom({ container }, { container, timeout: '1h' })),
    ),
  })).steps;

/** Names every step, and points each jump at one that it may reach. */
function link(generated, jumps: boolean) {
  const steps = JSON.parse(JSON.stringify(generated));
  const placed = [];
  const walk = (list, region: string[]) => {
    for (const step of list) {
      region.push((step.id = `s${placed.push({ step, region })}`));
      for (const branch of step.or ?? step.routes ?? []) walk(branch.steps, region);
      for (const branch of step.and ?? []) walk(branch.steps, []);
    }
  };
  walk(steps, ['end']);
  for (const { step, region } of placed.filter(({ step }) => 'goto' in step)) {
    if (jumps) step.goto = region[step.goto % region.length];
    else Object.assign(step, { worker: 'step', goto: undefined, when: undefined, times: undefined });
  }
  return JSON.parse(JSON.stringify({ steps }));
}

/** Sets of valid models. `main` may contain `middle`, and both may contain `leaf`. */
export const workflowModels = ({ jumps }: { jumps: boolean }) =>
  fc.record({
    main: stepsOf(['middle', 'leaf']).map((steps) => link(steps, jumps)),
    middle: stepsOf(['leaf']).map((steps) => link(steps, jumps)),
    leaf: stepsOf([]).map((steps) => link(steps, jumps)),
  });
