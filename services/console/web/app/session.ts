import { createContext, useContext } from 'react';
import type { RenditorClient, Status } from '../../../../shared/client/index.js';

export interface Session {
  client: RenditorClient;
  token: string;
  /** The service's status at sign-in. */
  status: Status;
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('Only a page that needs sign-in has a session');
  return session;
}
