import { Download, File, RefreshCw } from 'lucide-react';
import type { Entity } from '../../../../shared/protocol/library.js';
import {
  Card,
  ErrorNotice,
  Facts,
  formatBytes,
  formatName,
  IconButton,
  Notice,
  PageHeader,
  Table,
  Time,
  useAction,
  useSession,
} from '../ui/index.js';
import { NodeActions } from './actions.js';
import { damPath, dimensionsOf, type Item, linkOf, textOf } from './api.js';
import { Breadcrumbs } from './breadcrumbs.js';
import { MetadataCard } from './metadata-card.js';
import { Picture } from './picture.js';
import { StateBadge } from './tiles.js';
import { VersionsCard } from './versions-card.js';

const previewName = 'cq5dam.web.1280.1280.jpeg';

function Renditions({ renditions }: { renditions: Item[] }) {
  return (
    <Card title="Renditions" flush>
      <Table label="Renditions">
        <tbody>
          {renditions.map((rendition) => {
            const { name, size = 0, 'dc:format': format } = rendition.properties;
            return (
              <tr key={name}>
                <td className="fill">
                  <a
                    className="truncate"
                    href={linkOf(rendition, 'download')}
                    target="_blank"
                    rel="noreferrer"
                    title={formatName(name)}
                  >
                    {formatName(name)}
                  </a>
                  <span className="truncate muted small">
                    {[textOf(format), dimensionsOf(rendition.properties)].filter(Boolean).join(' · ')}
                  </span>
                </td>
                <td className="number muted">{formatBytes(size)}</td>
              </tr>
            );
          })}
        </tbody>
      </Table>
    </Card>
  );
}

interface Element {
  title: string;
  value: unknown;
  variations: Record<string, { title: string; value: unknown }>;
}

function Elements({ elements }: { elements: Record<string, Element> }) {
  const rows = Object.values(elements).flatMap(({ title, value, variations }): [string, string][] => [
    [title, textOf(value) || '–'],
    ...Object.values(variations).map((it): [string, string] => [`${title} (${it.title})`, textOf(it.value) || '–']),
  ]);
  return (
    <Card title="Elements">
      <Facts facts={Object.fromEntries(rows)} />
    </Card>
  );
}

const timeAndAuthor = (time?: string, by?: string) =>
  time && (
    <>
      <Time value={time} /> {by && `by ${by}`}
    </>
  );

export function AssetView({ names, asset, reload }: { names: string[]; asset: Entity; reload: () => void }) {
  const { client } = useSession();
  const {
    name,
    metadata = {},
    processing,
    elements,
    createdAt,
    createdBy,
    modifiedAt,
    modifiedBy,
    onTime,
    offTime,
  } = asset.properties;
  const renditions = asset.entities ?? [];
  const named = (wanted: string) => renditions.find(({ properties }) => properties.name === wanted);
  const [original, preview] = [named('original'), named(previewName)];
  const reprocess = useAction(async () => {
    await client.request('POST', '/api/library/reprocess', { json: { path: damPath(names) } });
    reload();
  });

  const failures = new Map<string, string[]>();
  for (const { rendition, message } of processing?.failures ?? [])
    failures.set(message, [...(failures.get(message) ?? []), rendition]);
  const warnings = new Map<string, string[]>();
  for (const { properties } of renditions) {
    for (const { message } of properties.warnings ?? [])
      warnings.set(message, [...(warnings.get(message) ?? []), properties.name]);
  }

  const actions = (
    <>
      {original && (
        <>
          <a className="button" href={linkOf(original, 'download')} download={name} target="_blank" rel="noreferrer">
            <Download aria-hidden /> Download
          </a>
          <IconButton icon={RefreshCw} label="Reprocess" disabled={reprocess.busy} onClick={() => reprocess.run()} />
        </>
      )}
      <NodeActions names={names} deleteWarning="Its renditions, versions and comments go with it." />
    </>
  );
  const icon = <File aria-hidden />;

  return (
    <>
      <PageHeader title={formatName(name)} badge={<StateBadge item={asset} />} actions={actions}>
        <Breadcrumbs names={names} />
      </PageHeader>
      <ErrorNotice error={reprocess.error} />
      {[...failures].map(([message, failed]) => (
        <Notice key={message} tone="bad">
          {message} <div className="small">Not made: {failed.join(', ')}</div>
        </Notice>
      ))}
      {[...warnings].map(([message, affected]) => (
        <Notice key={message} tone="warn">
          {message} <div className="small">In: {affected.join(', ')}</div>
        </Notice>
      ))}
      <div className="asset-columns">
        <div className="stack">
          {elements ? (
            <Elements elements={elements as Record<string, Element>} />
          ) : (
            <div className="card flush asset-stage large">
              {preview ? (
                <Picture
                  names={names}
                  rendition={previewName}
                  revision={preview.properties.modifiedAt}
                  alt={`A preview of ${name}`}
                >
                  {icon}
                </Picture>
              ) : (
                icon
              )}
            </div>
          )}
          <MetadataCard names={names} metadata={metadata} reload={reload} />
        </div>
        <div className="stack">
          <Card>
            <Facts
              facts={{
                Added: timeAndAuthor(createdAt, createdBy),
                Changed: timeAndAuthor(modifiedAt, modifiedBy),
                'On time': timeAndAuthor(onTime),
                'Off time': timeAndAuthor(offTime),
              }}
            />
          </Card>
          {renditions.length > 0 && <Renditions renditions={renditions} />}
          <VersionsCard names={names} revision={modifiedAt} reload={reload} />
        </div>
      </div>
    </>
  );
}
