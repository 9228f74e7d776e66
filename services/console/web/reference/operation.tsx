import { ChevronRight } from 'lucide-react';
import { useEffect, useRef, useState } from 'react';
import type { MediaTypes, OperationObject, ResponseObject } from '../../../../shared/http/openapi/model.js';
import { Badge, CodeBlock, href, type Tone } from '../ui/index.js';
import { Fields, Fold, Prose, Shape } from './fields.js';
import { type Components, shapesOf, typeOf } from './shape.js';

export interface Route extends OperationObject {
  method: string;
  path: string;
}

const methodTones: Record<string, Tone> = { get: 'good', post: 'info', put: 'warn', patch: 'warn', delete: 'bad' };
const statusTones: Record<string, Tone> = { 2: 'good', 4: 'warn', 5: 'bad' };
const places = { path: 'Path', query: 'Query', header: 'Headers' };

function describeAccess({ security: [needs] }: Route): string {
  if (!needs) return 'Needs no access token.';
  const scope = needs.token?.length ? ` with the scope \`${needs.token.join(' ')}\`` : '';
  return `Needs a bearer token${scope}${needs.apiKey ? ', `x-api-key` and `x-gw-ims-org-id`' : ''}.`;
}

function RequestBody({ content, components }: { content: MediaTypes; components: Components }) {
  const [{ schema, example } = {}] = Object.values(content);
  return (
    <div className="stack tight">
      <h3>
        Body <span className="muted media-types">{Object.keys(content).join(', ')}</span>
      </h3>
      {schema && <Shape schema={schema} components={components} />}
      {example !== undefined && <CodeBlock label="example" text={JSON.stringify(example, null, 2)} />}
    </div>
  );
}

function Response({
  status,
  response,
  components,
}: {
  status: string;
  response: ResponseObject;
  components: Components;
}) {
  return (
    <li>
      <Badge tone={statusTones[status.charAt(0)]}>{status}</Badge>
      <div>
        <Prose text={response.description} />
        {Object.entries(response.headers ?? {}).map(([name, { description }]) => (
          <Prose key={name} text={`\`${name}\`: ${description}`} />
        ))}
        {Object.entries(response.content ?? {}).map(([type, { schema = {} }]) => {
          if (typeOf(schema) === 'Error') return null;
          return shapesOf(schema, components).length ? (
            <Fold key={type} summary="Fields">
              <Shape schema={schema} components={components} />
            </Fold>
          ) : (
            <p key={type} className="muted small">
              {type}
            </p>
          );
        })}
      </div>
    </li>
  );
}

function Details({ route, components }: { route: Route; components: Components }) {
  return (
    <div className="operation-details">
      <div className="stack">
        <Prose text={route.description} />
        <div className="muted">
          <Prose text={describeAccess(route)} />
        </div>
        {Object.entries(places).map(([place, title]) => {
          const fields = route.parameters
            .filter((parameter) => parameter.in === place)
            .map(({ name, required, schema, description }) => ({ name, required, schema: { ...schema, description } }));
          return (
            fields.length > 0 && (
              <div key={place} className="stack tight">
                <h3>{title}</h3>
                <Fields fields={fields} components={components} />
              </div>
            )
          );
        })}
        {route.requestBody && <RequestBody content={route.requestBody.content} components={components} />}
      </div>
      <div className="stack tight">
        <h3>Responses</h3>
        <ul className="responses">
          {Object.entries(route.responses).map(([status, response]) => (
            <Response key={status} status={status} response={response} components={components} />
          ))}
        </ul>
        <a className="small" href={href(['reference', route.operationId])}>
          Link to this route
        </a>
      </div>
    </div>
  );
}

export function Operation({ route, components, linked }: { route: Route; components: Components; linked: boolean }) {
  const [open, setOpen] = useState(linked);
  const element = useRef<HTMLDetailsElement>(null);
  useEffect(() => {
    if (!linked) return;
    setOpen(true);
    // After the shell has scrolled to the top, as it does for each new address.
    requestAnimationFrame(() => element.current?.scrollIntoView());
  }, [linked]);

  return (
    <details
      ref={element}
      className="operation"
      open={open}
      onToggle={({ currentTarget }) => setOpen(currentTarget.open)}
    >
      <summary>
        <Badge tone={methodTones[route.method]}>{route.method.toUpperCase()}</Badge>
        <span>
          <code>{route.path}</code> <span className="muted">{route.summary}</span>
        </span>
        <ChevronRight aria-hidden />
      </summary>
      {open && <Details route={route} components={components} />}
    </details>
  );
}
