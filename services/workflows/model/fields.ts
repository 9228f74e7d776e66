import type { Json, JsonObject } from './values.js';

/** The current state of one member of a payload. A deleted one keeps the id and path that it had at the start. */
export interface PayloadItem {
  id: string;
  path: string;
  name: string;
  folder: string;
  exists: boolean;
  type?: string;
  mimeType?: string;
  size?: number;
  processing?: string;
  metadata: JsonObject;
}

/** What a participant decided. `by` is null when a timeout took the route. */
export interface Decision {
  route: string;
  by: string | null;
  comment: string | null;
  /** Higher for a later decision of the same instance. */
  serial: number;
}

/** The change that made a launcher start an instance. */
export interface Trigger {
  type: string;
  path: string;
  user: string;
  /** The old path of a move. */
  from?: string;
  /** For `PROCESSING_ENDED`, the state and the cause of the processing. */
  state?: string;
  cause?: string;
}

/** The values that conditions and placeholders can refer to. */
export interface Variables {
  payload: PayloadItem;
  workflow?: { id: string; model: string; title: string; initiator: string | null; metadata: JsonObject };
  decision?: Decision;
  event?: Trigger;
  now: string;
}

const plainFields = [
  ...['id', 'path', 'name', 'folder', 'exists', 'type', 'mimeType', 'size', 'processing'].map((it) => `payload.${it}`),
  ...['id', 'model', 'title', 'initiator'].map((it) => `workflow.${it}`),
  ...['route', 'by', 'comment'].map((it) => `decision.${it}`),
  ...['type', 'path', 'user', 'from', 'state', 'cause'].map((it) => `event.${it}`),
  'now',
];

const metadataField = /^(payload|workflow)\.metadata\.(.+)$/;

/** Returns an error message if the field's name is unknown. */
export function fieldNameProblem(field: string): string | undefined {
  if (plainFields.includes(field) || metadataField.test(field)) return undefined;
  return `${field} is not a field. Use payload.metadata.NAME, workflow.metadata.NAME, ${plainFields.join(', ')}`;
}

/** A key may itself contain dots, so the whole name is tried before it is split. */
function lookUp(value: unknown, name: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const own = (key: string): unknown => (Object.hasOwn(value, key) ? (value as JsonObject)[key] : undefined);
  const dot = name.indexOf('.');
  return own(name) ?? (dot < 0 ? undefined : lookUp(own(name.slice(0, dot)), name.slice(dot + 1)));
}

/** Returns null for a field that has no value. */
export const valueOf = (field: string, variables: Variables): Json => (lookUp(variables, field) ?? null) as Json;

export function textOf(value: Json): string {
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  return typeof value === 'object' ? (value ? JSON.stringify(value) : '') : String(value);
}
