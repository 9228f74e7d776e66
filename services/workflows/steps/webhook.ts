import { randomBytes } from 'node:crypto';
import type { Settings } from '../../../shared/store/settings.js';
import { webhookHeaders } from '../../../shared/http/webhook-signature.js';
import { fill, fillText } from '../model/placeholders.js';
import type { ArgumentsOf } from '../model/processes.js';
import { type Attempt, type Commit, describeAttempt, done, keyOf, snapshotPayload } from './step.js';

const secretSetting = (orgId: string): string => `key:workflow-webhooks:${orgId}`;
const newSecret = (): string => `whsec_${randomBytes(32).toString('base64')}`;

/**
 * Each organisation has one secret. It is not stored in models, because clients with only read access can see those.
 */
export const webhookSecret = (settings: Settings, orgId: string): Promise<string> =>
  settings.ensure(secretSetting(orgId), newSecret);

export const rotateWebhookSecret = (settings: Settings, orgId: string): Promise<string> =>
  settings.set(secretSetting(orgId), newSecret());

function inUrl(text: string, field: string): string {
  // URL parsers resolve these as relative path segments, even when they are percent-encoded.
  if (text === '.' || text === '..') throw new Error(`${field} is "${text}", which cannot stand in a URL`);
  return encodeURIComponent(Buffer.from(text).toString());
}

export async function webhook(attempt: Attempt, args: ArgumentsOf<'webhook'>): Promise<Commit> {
  const { context, instance, signal } = attempt;
  const { items, first } = await snapshotPayload(attempt);
  const data = { ...describeAttempt(attempt, first), payload: items };
  const body = JSON.stringify(
    args.body === undefined ? { type: 'workflow_step', timestamp: first.now, data } : fill(args.body, first),
  );
  const own = Object.entries(args.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value] as const);
  const secret = await webhookSecret(context.settings, instance.orgId);
  const headers = { ...webhookHeaders(secret, keyOf(attempt), body), ...Object.fromEntries(own) };

  const url = fillText(args.url, first, inUrl).trim();
  const answer = await context.transfer.request(url, { method: 'POST', headers, body }, signal);
  answer.body.on('error', () => undefined).destroy();
  const note = `${new URL(url).host} answered ${answer.status}`;
  if (answer.status >= 300) throw new Error(note);
  return done({ note });
}
