import type { Caller } from '../../shared/http/caller.js';
import type { Participants } from '../../shared/protocol/workflows.js';
import type { Client, Clients } from '../../shared/store/clients.js';
import { administrators } from './engine/state.js';

const everyone = 'everyone';

/** The clients that the service makes for its own parts read no inbox. */
const isInternal = (name: string): boolean => name.startsWith('renditor:');

export async function participantsOf(clients: Clients, orgId: string): Promise<Participants> {
  const members = (await clients.list(orgId)).filter(({ name, revokedAt }) => revokedAt === null && !isInternal(name));
  const groups = new Set([everyone, administrators, ...members.flatMap((client) => client.groups)]);
  return { clients: members.map(({ name }) => name).sort(), groups: [...groups].sort() };
}

export const isParticipant = ({ clients, groups }: Participants, name: string): boolean =>
  clients.includes(name) || groups.includes(name);

const namesIn = (members: Client[]): string[] => members.flatMap(({ name, groups }) => [name, ...groups]);

/**
 * The names that a caller answers to. So that no item goes unseen, everybody is in `administrators` while nobody is,
 * and administrators answer for revoked clients and for the groups that those have left empty.
 */
export async function namesOf(clients: Clients, { name, groups, orgId }: Caller): Promise<string[]> {
  const members = await clients.list(orgId);
  const active = members.filter(({ revokedAt }) => revokedAt === null);
  const own = [name, ...groups, everyone];
  const appointed = active.some((client) => client.groups.includes(administrators));
  if (appointed && !groups.includes(administrators)) return own;
  const answered = new Set(namesIn(active));
  return [...own, administrators, ...new Set(namesIn(members).filter((it) => !answered.has(it)))];
}
