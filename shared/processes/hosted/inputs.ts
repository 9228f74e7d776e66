const reference = /\$(?:\{\s*([\w-]+)\s*\}|([\w-]+))/g;
const emptyOfType = new Map<unknown, unknown>([
  ['string', ''],
  ['integer', 0],
  ['number', 0],
]);

/** The service's own settings, and those that its PostgreSQL driver reads. */
const reserved = /^(RENDITOR_.*|PG(PASSWORD|PASSFILE|USER|HOST|PORT|DATABASE|SSLKEY))$/i;

export interface Variables {
  environment: NodeJS.ProcessEnv;
  /** From the project's `.env`. The environment wins. */
  dotenv: Record<string, string>;
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

const own = (values: NodeJS.ProcessEnv, name: string) => (Object.hasOwn(values, name) ? values[name] : undefined);

function valueOf(name: string, { environment, dotenv }: Variables): string {
  if (!reserved.test(name)) return own(environment, name) ?? own(dotenv, name) ?? '';
  const value = own(dotenv, name);
  if (value === undefined) throw new Error(`$${name} is a setting of the service, which a worker may not read`);
  return value;
}

function expand(value: unknown, read: (name: string) => string): unknown {
  if (typeof value === 'string') {
    return value.replace(reference, (_, braced?: string, bare?: string) => read(braced ?? bare ?? ''));
  }
  if (Array.isArray(value)) return value.map((it) => expand(it, read));
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, it]) => [key, expand(it, read)]));
}

/** An input may be declared, as `{type, value}`, `{default}` or the bare name of a type, in place of being given. */
function collapse(input: unknown): unknown {
  if (emptyOfType.has(input)) return emptyOfType.get(input);
  if (isObject(input) && 'value' in input) return input.value;
  return isObject(input) && 'default' in input ? input.default : input;
}

/** A manifest's `inputs` as the worker gets them, and the values of the variables that went into them. */
export function resolveInputs(declared: Record<string, unknown>, variables: Variables) {
  const secrets: string[] = [];
  function read(name: string): string {
    const value = valueOf(name, variables);
    secrets.push(value);
    return value;
  }
  const inputs = Object.entries(declared).map(([name, input]) => [name, expand(collapse(input), read)] as const);
  return { inputs: Object.fromEntries(inputs), secrets };
}
