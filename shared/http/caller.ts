import type { Request } from 'express';

/** The client behind a request. */
export interface Caller {
  clientId: string;
  name: string;
  orgId: string;
  scopes: readonly string[];
  groups: readonly string[];
}

export interface Requirement {
  scope?: string;
  /** Accept a token without `x-api-key` and the organisation header. Those that are sent must still match. */
  bearerOnly?: boolean;
}

/** Rejects with an `HttpError`: 401 for bad authentication, 403 for a missing scope, 429 past the client's rate. */
export type Authenticate = (request: Request, requirement: Requirement) => Promise<Caller>;
