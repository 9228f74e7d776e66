import { Check } from 'lucide-react';
import type { Status } from '../../../../shared/client/index.js';
import { Badge, Card, Table } from '../ui/index.js';

const outputs = { image: 'Image', text: 'Text', xmp: 'XMP', video: 'Video' };
const outputNames = Object.keys(outputs) as (keyof typeof outputs)[];

function Support({ missing }: { missing?: string[] }) {
  if (!missing)
    return (
      <span className="muted" role="img" aria-label="No">
        –
      </span>
    );
  if (missing.length) return <Badge tone="warn">Needs {missing[0]}</Badge>;
  return <Check className="supported" role="img" aria-label="Yes" />;
}

export function Formats({ formats }: Status) {
  return (
    <Card title="Formats on this machine" flush>
      <Table label="Formats">
        <thead>
          <tr>
            <th>Source</th>
            {outputNames.map((output) => (
              <th key={output} className="support">
                {outputs[output]}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {formats.map((format) => (
            <tr key={format.name}>
              <th scope="row" title={format.extensions.join(', ')}>
                {format.name}
              </th>
              {outputNames.map((output) => (
                <td key={output} className="support">
                  <Support missing={format.outputs[output]?.missing} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}

export function Workers({ workers }: Status) {
  return (
    <Card title="Workers" flush>
      <Table label="Workers">
        <tbody>
          {workers.map(({ name, kind }) => (
            <tr key={name}>
              <th scope="row" className="fill">
                {name}
              </th>
              <td className="number">
                <Badge tone={kind === 'built-in' ? 'neutral' : 'info'}>{kind}</Badge>
              </td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}

export function Programs({ programs }: Status) {
  return (
    <Card title="Optional programs" flush>
      <Table label="Optional programs">
        <tbody>
          {programs.map(({ name, title, found, neededFor, install }) => (
            <tr key={name}>
              <th scope="row" className="fill">
                {title}
                <p className="muted small program-note">For {neededFor}</p>
                {!found && (
                  <p className="program-note">
                    <code>{install}</code>
                  </p>
                )}
              </th>
              <td className="number">
                <Badge tone={found ? 'good' : 'warn'}>{found ? 'Found' : 'Missing'}</Badge>
              </td>
            </tr>
          ))}
        </tbody>
      </Table>
    </Card>
  );
}
