import { expect, test } from 'vitest';
import { builtInModels } from './built-in.js';
import { checkedModelSchema } from './check.js';
import { conditionSchema, evaluate } from './conditions.js';
import { readDocument } from './document.js';
import { fill } from './placeholders.js';

const read = (source) => readDocument('model', checkedModelSchema, source);

test('a model is the same however it was saved', () => {
  const text = 'title: Café\nsteps:\n  - process: log\n    args:\n      message: |\n        one\n        two\n';
  const model = { title: 'Café', steps: [{ process: 'log', args: { message: 'one\ntwo\n' } }] };
  const saved = [
    Buffer.from(text),
    Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
    Buffer.from(text.replaceAll('\n', '\r')),
    Buffer.from(`\uFEFF${text}`, 'utf16le'),
    Buffer.from(text, 'utf16le').swap16(),
    Buffer.from(JSON.stringify(model, null, '\t')),
  ];
  for (const bytes of saved) expect(read(bytes)).toEqual(model);
  expect(() => read(Buffer.from(text, 'latin1'))).toThrow('line 1, column 11; save it as UTF-8');
});

test('a model is the same however it was pasted', () => {
  const model = { title: 'a // b', steps: [{ worker: 'w', args: { id: '12345678901234567890', n: 1 } }] };
  const yaml = 'title: a // b\nsteps:\n  - worker: w\n    args: {id: 12345678901234567890, n: 1}\n';
  const json = `// exported
    { "title": "a // b", /* it's "quoted" */
      "steps": [{"worker": "w", "args": {"id": 12345678901234567890, "n": 1 // a count
    }}], }`;
  const pasted = [`---\n${yaml}---\n`, `\`\`\`yaml\n${yaml}\`\`\`\n`, json, `\`\`\`json\n${json}\n\`\`\``];
  for (const text of pasted) expect(read(text)).toEqual(model);
  expect(read(yaml.replaceAll(' ', '\u00a0'))).toEqual({ ...model, title: 'a\u00a0//\u00a0b' });
});

test('the built-in models are valid', () => {
  for (const model of [...builtInModels.values()].flat()) expect(checkedModelSchema.parse(model)).toEqual(model);
});

test.each([
  ['', 'it is empty'],
  ['steps: [', 'cannot be read as YAML or JSON: line 1'],
  ['steps: []\nsteps: []', 'line 2: steps is repeated'],
  ['steps: []\n---\nsteps: []', 'line 2: --- begins a second document'],
  ['Here it is:\n```yaml\nsteps: []\n```', 'line 2: a Markdown fence has text around it'],
  ['// a note\nsteps: []', 'line 1: a comment in YAML begins with #'],
  ['// a note\n{"steps": [}', 'comments with // are read only in JSON that has no other fault'],
  ['steps: !!js/function x', 'line 1: Unresolved tag'],
  ['steps: &a [*a]', 'nested deeper than the limit'],
  [`steps: ${'['.repeat(20_000)}`, 'nested deeper than the limit'],
  [`${'- '.repeat(20_000)}a`, 'nested deeper than the limit'],
  [`steps: [${'1,'.repeat(100_000)}]`, 'limit of 20000 values'],
  [
    `steps: [{goto: end, when: {all: [${'1,'.repeat(500)}]}}]`,
    'when: the condition has more than the limit of 500 parts',
  ],
  [`steps: [{and: [{steps: [${'1,'.repeat(500)}]}]}]`, /steps\[9\]: [^;]*; and more$/],
  ['metadata: {a: .inf}', 'Infinity is no number that JSON has'],
  ['title: x', 'steps: expected a list of steps'],
  ['steps:\n- title: x', 'line 2: steps[0]: a step has exactly one of process, worker'],
  ['steps:\n- process: lgo', 'line 2: steps[0].process: expected one of log, set-property'],
  ['steps:\n- worker: w\n  timout: 2s', 'line 3: steps[0]: Unrecognized key: "timout"'],
  ['steps:\n- worker: w\n  timeout: soon', 'steps[0].timeout: expected a time such as'],
  ['steps:\n- process: move\n  args:\n    to: elsewhere', 'line 4: steps[0].args.to: expected a folder'],
  ['steps:\n- process: set-property\n  args: {name: a}', 'expected name and value, or properties'],
  ['steps:\n- process: webhook\n  args: {url: "http://${now}/"}', 'the host cannot hold a placeholder'],
  ['steps:\n- process: log\n  args: {message: "${payload.pth}"}', 'payload.pth is not a field'],
  ['steps:\n- or:\n  - when: payload.size > 1', 'exactly one branch needs default: true'],
  ['steps:\n- or:\n  - default: true\n  - steps: []', 'line 4: steps[0].or[1]: expected when, rule or default'],
  ['steps:\n- {goto: end, when: process.exit()}', 'steps[0].when: expected a field, one of'],
  ['steps:\n- {goto: end, when: now > 1 && now < 2}', 'Combine several with all or any'],
  ['steps:\n- goto: nowhere', 'no step has the id nowhere'],
  ['steps:\n- {id: a, worker: w}\n- {id: a, worker: w}', 'line 3: steps[1].id: another step has the id a'],
  [
    'steps:\n- and:\n  - steps:\n    - goto: end',
    'line 4: steps[0].and[0].steps[0].goto: a jump cannot enter or leave',
  ],
  ['steps:\n- {participant: a, timeout: 1d, onTimeout: {route: b}}', 'the step has no route b'],
  ['steps:\n- {participant: a, routes: [{id: b}, {id: b}]}', 'another route has the id b'],
])('a faulty model is refused with its cause: %#', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

const metadata = { 'dc:subject': ['red', 'sea'], 'tiff:ImageWidth': '900', 'a.b': { c: 1 }, note: '${now}', on: true };
const payload = {
  id: '1',
  path: '/content/dam/é/a b.jpg',
  name: 'a b.jpg',
  folder: '',
  exists: true,
  size: 20,
  metadata,
};
const facts = { payload, now: '2026-01-02T00:00:00.000Z' };

test.each([
  ['payload.name == a b.jpg', true],
  ['payload.name=="a b.jpg"', true],
  ['payload.size == 20.0', true],
  ['payload.size > 100', false],
  ['payload.metadata.tiff:ImageWidth < 1000', true],
  ['payload.name > 5', false],
  ['payload.metadata.dc:subject == sea', true],
  ['payload.metadata.dc:subject != sea', false],
  ['payload.metadata.dc:subject contains se', false],
  ['payload.name contains b.j', true],
  ['payload.metadata.on == true', true],
  ['payload.metadata.absent != x', true],
  ['payload.metadata.absent < 1', false],
  ['payload.metadata.constructor exists', false],
  ['payload.path matches /content/dam/e\u0301/**/*.jpg', true],
  ['now > 2026-01-02T01:00:00+02:00', true],
  [{ all: ['payload.size > 1', { not: { any: ['decision.route exists', 'payload.size > 30'] } }] }, true],
])('%j is %s', (condition, expected) => {
  expect(evaluate(conditionSchema.parse(condition), facts)).toBe(expected);
});

test('placeholders are filled once, and keep their type when alone', () => {
  const filled = fill(
    ['${payload.size}', '${ payload.metadata.dc:subject }!', '${payload.metadata.note}.', '$${now}'],
    facts,
  );
  expect(filled).toEqual([20, 'red, sea!', '${now}.', '${now}']);
});
