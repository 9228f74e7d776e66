import type { Caller } from '../../shared/http/caller.js';
import type { Participants } from '../../shared/protocol/workflows.js';
import type { Clients } from '../../shared/store/clients.js';
import { administrators } from './engine/state.js';

const everyone = 'everyone';

/** The clients that the service makes for its own parts read no inbox. */
const isInternal = (name: string): boolean => /^renditor[-:]/.test(name);

export async function participantsOf(clients: Clients, orgId: string): Promise<Participants> {
  const members = (await clients.inOrganisation(orgId)).filter(({ name }) => !isInternal(name));
  const groups = new Set([everyone, administrators, ...members.flatMap((client) => client.groups)]);
  return { clients: members.map(({ name }) => name), groups: [...groups].sort() };
}

export const isParticipant = ({ clients, groups }: Participants, name: string): boolean =>
  clients.includes(name) || groups.includes(name);

/** The names that a caller answers to. While nobody is in `administrators`, everybody is, so no failure goes unseen. */
export async function namesOf(clients: Clients, { name, groups, orgId }: Caller): Promise<string[]> {
  const appointed = (await clients.inOrganisation(orgId)).some((client) => client.groups.includes(administrators));
  return [name, ...groups, everyone, ...(appointed ? [] : [administrators])];
}
