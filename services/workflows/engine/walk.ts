import { HttpError } from '../../../shared/http/errors.js';
import type { Entry } from '../../../shared/protocol/workflows.js';
import type { Decision } from '../model/fields.js';
import { hasPlaceholder } from '../model/placeholders.js';
import { type JsonObject, millisecondsOf } from '../model/values.js';
import { type Graph, type Node, nodeOf } from './graph.js';
import { administrators, type Place, type State, type Transition, type Wait } from './state.js';

/** Past this many jumps with no item completed, a loop is taken to be endless. */
export const mostJumps = 100;
export const mostMetadataBytes = 256 * 1024;
/** Past this many moves in one transition, a jump waits its turn like a step, so that no loop holds up the service. */
const movesBeforePause = 1000;

/** One transition under way. It edits its own copy of the state, and moves tokens until each has to wait. */
export class Walk {
  readonly state: State;
  private readonly entries: Entry[] = [];
  private readonly arrivals: Omit<Place, 'visit'>[] = [];
  private moves = 0;

  constructor(
    readonly graph: Graph,
    state: State,
    readonly now: number,
  ) {
    this.state = structuredClone(state);
  }

  record(type: Entry['type'], node?: Node, details: Omit<Entry, 'type'> = {}): void {
    this.entries.push({ type, ...(node && { step: node.id, title: node.title }), ...details });
  }

  wait({ node, visit, decision }: Place, wait: Wait): void {
    this.state.tokens.push({ id: ++this.state.serial, node, visit, decision, ...wait });
  }

  remove(id: number): void {
    this.state.tokens = this.state.tokens.filter((token) => token.id !== id);
  }

  go(node: string, decision?: Decision): void {
    this.arrivals.push({ node, decision });
  }

  /** Null removes a name. */
  merge(changes: JsonObject = {}): void {
    const entries = Object.entries({ ...this.state.metadata, ...changes });
    this.state.metadata = Object.fromEntries(entries.filter(([, value]) => value !== null));
    if (Buffer.byteLength(JSON.stringify(this.state.metadata)) > mostMetadataBytes) {
      throw new HttpError(413, `The workflow's metadata is larger than the limit of ${mostMetadataBytes} bytes`);
    }
  }

  assign(place: Place, node: Node & { type: 'participant' }, assignee: string): void {
    const { timeout } = node.step;
    const dueAt = timeout === undefined ? undefined : this.now + millisecondsOf(timeout);
    this.wait(place, { waiting: 'person', reason: 'participant', assignee, since: this.now, dueAt });
    this.record('assigned', node, { assignee });
  }

  alert(place: Place, item: { reason: 'failure' | 'pause'; error?: string; progress?: JsonObject[string] }): void {
    this.wait(place, { waiting: 'person', assignee: administrators, since: this.now, ...item });
    this.record('assigned', nodeOf(this.graph, place.node), { assignee: administrators, message: item.error });
  }

  jump(place: Place, node: Node & { type: 'goto' }, wanted: boolean): void {
    const { state } = this;
    const before = state.taken.find((count) => count.node === node.id)?.times ?? 0;
    const jumps = wanted && before < (node.times ?? Infinity);
    if (jumps && node.times) {
      state.taken = [...state.taken.filter((count) => count.node !== node.id), { node: node.id, times: before + 1 }];
    } else if (jumps && ++state.jumps > mostJumps) {
      this.alert(place, { reason: 'failure', error: `The workflow jumped ${mostJumps} times without a pause` });
      return;
    }
    this.record('step', node, { route: jumps ? 'jump' : 'continue' });
    this.go(jumps ? node.target : node.next, place.decision);
  }

  /** Arrivals wait in a list, so that a long model needs no deep stack. */
  finish(): Transition {
    for (let arrival = this.arrivals.shift(); arrival; arrival = this.arrivals.shift()) {
      const place = { ...arrival, visit: ++this.state.serial };
      if (this.state.status === 'SUSPENDED') this.wait(place, { waiting: 'resume' });
      else this.enter(place, nodeOf(this.graph, place.node));
    }
    return { state: this.state, entries: this.entries };
  }

  private enter(place: Place, node: Node): void {
    const mayGoOn = ++this.moves <= movesBeforePause;
    if (node.type === 'participant' && 'participant' in node.step && !hasPlaceholder(node.step.participant)) {
      this.assign(place, node, node.step.participant);
    } else if (node.type === 'goto' && node.test.when === undefined && !node.test.rule && mayGoOn) {
      this.jump(place, node, true);
    } else if (node.type === 'and') {
      this.record('step', node);
      for (const branch of node.branches) this.go(branch, place.decision);
    } else if (node.type === 'join') {
      this.join(place, node);
    } else if (node.type === 'container') {
      if (node.timeout) this.wait(place, { waiting: 'timer', dueAt: this.now + millisecondsOf(node.timeout) });
      this.go(node.first, place.decision);
    } else if (node.type === 'container-end') {
      this.state.tokens = this.state.tokens.filter((token) => token.node !== node.container);
      this.record('step', nodeOf(this.graph, node.container));
      this.go(node.next, place.decision);
    } else if (node.type === 'end') {
      this.state.status = 'COMPLETED';
      this.record('completed');
    } else {
      // What is left needs the library or a worker, which the engine cannot reach.
      this.wait(place, { waiting: 'work', dueAt: this.now, since: this.now, failures: 0 });
    }
  }

  /** No jump crosses the edge of a branch, so each branch arrives exactly once, and counting them is enough. */
  private join(place: Place, node: Node & { type: 'join' }): void {
    const earlier = this.state.tokens.filter((token) => token.waiting === 'join' && token.node === node.id);
    if (earlier.length + 1 < node.branches) {
      this.wait(place, { waiting: 'join' });
      return;
    }
    for (const { id } of earlier) this.remove(id);
    this.record('step', node);
    const decisions = [...earlier, place].flatMap(({ decision }) => decision ?? []);
    this.go(node.next, decisions.sort((a, b) => a.serial - b.serial).at(-1));
  }
}
