import type { Entry, Status } from '../../../shared/protocol/workflows.js';
import type { Decision } from '../model/fields.js';
import type { Json, JsonObject } from '../model/values.js';

export const administrators = 'administrators';

/** Where a token stands, and what it carries there. */
export interface Place {
  node: string;
  /** Numbers each arrival at a step. It stays the same through that step's retries. */
  visit: number;
  /** The last decision of a participant on the way here. */
  decision?: Decision;
}

/** Waits for the service to run a process, a rule or a chooser. */
export interface Work {
  waiting: 'work';
  dueAt: number;
  /** When this attempt was first due. */
  since: number;
  failures: number;
  /** How far a step that commits in parts has come. */
  progress?: Json;
}

/** Waits in an inbox: for a participant, after repeated failures, or after a step that does not advance by itself. */
export interface Item {
  waiting: 'person';
  reason: 'participant' | 'failure' | 'pause';
  assignee: string;
  since: number;
  /** When the step's timeout falls. */
  dueAt?: number;
  overdue?: boolean;
  error?: string;
  progress?: Json;
}

/** Stands at a container that has a timeout, while other tokens pass its steps. */
export interface Timer {
  waiting: 'timer';
  dueAt: number;
}

export type Wait = Work | Item | Timer | { waiting: 'join' } | { waiting: 'resume' };

/** One thread of an instance. A signal names a token by its id and uses it up, so a repeated signal finds nothing. */
export type Token<Kind extends Wait = Wait> = Place & Kind & { id: number };

/** Saved as JSON in the database: a later version must read what an earlier one wrote. */
export interface State {
  status: Status;
  tokens: Token[];
  metadata: JsonObject;
  /** The last number given to a token or a visit. */
  serial: number;
  /** How often each jump with `times` was taken. */
  taken: { node: string; times: number }[];
  /** The other jumps since anybody last completed an item. */
  jumps: number;
  suspendedAt?: number;
}

export type WorkOutcome =
  /** `branch` is the place of the first test that passed, and is absent if none did. */
  | { type: 'done'; metadata?: JsonObject; note?: string; branch?: number; assignee?: string }
  | { type: 'progress'; progress: Json; pauseMs: number }
  /** The next attempt goes on from the last progress, unless `afresh`. */
  | { type: 'failed'; error: string; timedOut?: boolean; afresh?: boolean; note?: string };

export type Signal =
  | (WorkOutcome & { token: number })
  | { type: 'complete'; token: number; route: string; by: string; comment?: string; metadata?: JsonObject }
  | { type: 'delegate'; token: number; to: string; by: string; comment?: string }
  | { type: 'timeout'; token: number }
  | { type: 'suspend' | 'resume' | 'terminate'; by: string; comment?: string };

export interface Transition {
  state: State;
  entries: Entry[];
}
