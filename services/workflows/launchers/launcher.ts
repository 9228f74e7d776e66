import { z } from 'zod';
import { bounded, flag, plainText } from '../../../shared/protocol/values.js';
import type { Steps } from '../../../shared/steps.js';
import { globMatches } from '../../../shared/text/glob.js';
import type { ChangeEvent } from '../../library/index.js';
import { conditionSchema, type Finding, unclearParts } from '../model/conditions.js';
import { isRegex } from '../model/patterns.js';
import { description, identifier, jsonObject, modelReference } from '../model/values.js';

const eventTypes = [
  'NODE_ADDED',
  'NODE_MOVED',
  'NODE_MODIFIED',
  'NODE_REMOVED',
  'PROPERTY_ADDED',
  'PROPERTY_CHANGED',
  'PROPERTY_REMOVED',
  'PROCESSING_ENDED',
] as const;

const oneOrMore = <Schema extends z.ZodType>(schema: Schema) =>
  z.preprocess((value) => (typeof value === 'string' ? [value] : value), bounded(z.array(schema).min(1).max(20), 20));

const glob = plainText(1000)
  .regex(/^(\/content\/dam\/|\/?\*\*)/, 'expected a pattern such as /content/dam/inbox/**')
  .refine((text) => !/\(\.\*\)|\(\/\.\*|\{.*,.*\}/.test(text), 'only *, ** and ? are special. List several patterns')
  .refine((text) => !text.endsWith('/'), 'to watch a folder, end the pattern with /* or /**');

export const launcherSchema = z.strictObject({
  name: identifier.optional(),
  description: description.optional(),
  model: modelReference,
  events: oneOrMore(z.enum(eventTypes)),
  glob: oneOrMore(glob).default(['/content/dam/**']),
  type: z.enum(['asset', 'folder', 'fragment']).default('asset'),
  when: conditionSchema.optional(),
  metadata: jsonObject.optional(),
  enabled: flag.default(true),
});

export type Launcher = z.output<typeof launcherSchema>;

/** Finds what a launcher may be saved with, but is unlikely to do what was meant. */
export function* unclearSettings({ glob, when }: Launcher): Steps<Finding[]> {
  const hint = 'looks like a regular expression, but only *, ** and ? are special here';
  const patterns = glob.flatMap((text, index) =>
    isRegex(text) ? { path: ['glob', index], message: `${text} ${hint}` } : [],
  );
  return [...patterns, ...(yield* unclearParts(when, ['when']))];
}

/** A trailing `**` stands for what is inside a folder, not for the folder itself. */
export const matchesPath = (launcher: Launcher, path: string): boolean =>
  launcher.glob.some((pattern) => globMatches(pattern.endsWith('/**') ? `${pattern}/*` : pattern, path));

/** A move also counts as an addition, if it comes from outside what the launcher watches. */
export function matchesMove(launcher: Launcher, from: string, to: string): boolean {
  const { events } = launcher;
  const counts = events.includes('NODE_MOVED') || (events.includes('NODE_ADDED') && !matchesPath(launcher, from));
  return counts && matchesPath(launcher, to);
}

/** Whether any asset inside a folder that was moved to this path could match the launcher. */
export function mayMatchContents({ type, events, glob }: Launcher, folder: string): boolean {
  if (type !== 'asset' || !(events.includes('NODE_MOVED') || events.includes('NODE_ADDED'))) return false;
  const fixedStarts = glob.map((pattern) => pattern.normalize().split(/[*?]/, 1)[0] ?? '');
  const inside = `${folder.normalize()}/`;
  return fixedStarts.some((start) => start.startsWith(inside) || inside.startsWith(start));
}

export const isAboutWholeNode = (event: ChangeEvent): boolean => event.path === event.owner?.path;

export function movedFrom(event: ChangeEvent): string | undefined {
  const from = event.info?.srcAbsPath;
  return event.type === 'NODE_MOVED' && isAboutWholeNode(event) && typeof from === 'string' ? from : undefined;
}

/** `isNew` says that the event's node was added by the same commit, so its first properties are no modification. */
export function matchesEvent(launcher: Launcher, event: ChangeEvent, isNew: boolean): boolean {
  const { owner, type } = event;
  if (owner?.type !== launcher.type || type.startsWith('WORKFLOW_')) return false;
  const from = movedFrom(event);
  if (from !== undefined) return matchesMove(launcher, from, owner.path);
  if (!matchesPath(launcher, owner.path)) return false;

  const listed = launcher.events.some((it) => it === type);
  if (type === 'PROCESSING_ENDED' || (type.startsWith('NODE_') && isAboutWholeNode(event))) return listed;
  if (isNew || event.byProcessing || event.inRemovedSubtree) return false;
  return launcher.events.includes('NODE_MODIFIED') || (listed && type.startsWith('PROPERTY_'));
}
