import type { Caller } from '../../shared/http/caller.js';
import type { Participants } from '../../shared/protocol/workflows.js';
import type { Client, Clients } from '../../shared/store/clients.js';
import { administrators } from './engine/state.js';

const everyone = 'everyone';

/** The service's internal clients, such as the library's, cannot be participants. */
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
 * The assignee names whose items a caller sees. So that no item is orphaned, everybody counts as an administrator while
 * `administrators` is empty, and administrators get the items of revoked clients and of groups that are left empty.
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
