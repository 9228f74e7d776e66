/** Who asks for an action: a client, or a workflow's step, rule or chooser. Undefined is a client that is not known. */
export type ActionCaller = NamedClient | 'workflows' | undefined;

export interface NamedClient {
  name: string;
  groups: readonly string[];
}

/** Applies an action's `renditor-callers`. Without the annotation, everybody may call. */
export function mayCall(allowed: readonly string[] | undefined, caller: ActionCaller): boolean {
  if (!allowed) return true;
  if (caller === 'workflows') return allowed.includes(caller);
  // A client or a group that happens to be named "workflows" does not get their rights.
  const names = caller ? [caller.name, ...caller.groups] : [];
  return names.some((name) => name !== 'workflows' && allowed.includes(name));
}
