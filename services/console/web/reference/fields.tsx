import { Fragment, type ReactNode, useState } from 'react';
import type { JsonSchema } from '../../../../shared/http/openapi/json-schemas.js';
import { type Components, resolve, type SchemaField, shapesOf, typeOf } from './shape.js';

/** Text whose only markup is `code` in backticks. */
export function Prose({ text }: { text?: string }) {
  if (!text) return null;
  return <p>{text.split('`').map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</p>;
}

/** Its content is made when it is opened, since a schema may hold itself. */
export function Fold({ summary, children }: { summary: ReactNode; children: ReactNode }) {
  const [open, setOpen] = useState(false);
  return (
    <details className="fold" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{summary}</summary>
      {open && children}
    </details>
  );
}

export function Fields({ fields, components }: { fields: SchemaField[]; components: Components }) {
  return (
    <ul className="fields">
      {fields.map(({ name, required, schema }) => (
        <li key={name}>
          <div className="row">
            <code className="field-name">{name}</code>
            <span className="muted small">
              {typeOf(schema)}
              {schema.default !== undefined && `, default ${JSON.stringify(schema.default)}`}
            </span>
            {required && <span className="field-required">required</span>}
          </div>
          <Prose text={resolve(schema, components).description} />
          {shapesOf(schema, components).length > 0 && (
            <Fold summary={`Fields of ${name}`}>
              <Shape schema={schema} components={components} />
            </Fold>
          )}
        </li>
      ))}
    </ul>
  );
}

export function Shape({ schema, components }: { schema: JsonSchema; components: Components }) {
  return shapesOf(schema, components).map((fields, index) => (
    <Fragment key={index}>
      {index > 0 && <p className="muted small fields-or">or</p>}
      <Fields fields={fields} components={components} />
    </Fragment>
  ));
}
