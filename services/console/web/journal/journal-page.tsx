import { Braces, Pause, Play, ScrollText } from 'lucide-react';
import { useState } from 'react';
import { describeOutcome, OutcomeBadge } from '../jobs/badges.js';
import { nameOf } from '../renditions/rendition.js';
import {
  Badge,
  Card,
  CodeBlock,
  Dialog,
  Empty,
  ErrorNotice,
  href,
  IconButton,
  Loading,
  PageHeader,
  Segmented,
  Table,
  Time,
  formatName,
} from '../ui/index.js';
import { type Entry, maxShown, useTail } from './use-tail.js';

const filters = { all: 'All', rendition_created: 'Created', rendition_failed: 'Failed' };

function EventRow({ entry: { position, event }, onOpen }: { entry: Entry; onOpen: () => void }) {
  const sourceName = event.source?.name;
  return (
    <tr>
      <td className="number muted wide-only">{position}</td>
      <td>
        <OutcomeBadge event={event} />
      </td>
      <td className="fill">
        <span className="truncate">
          <a href={href(['jobs', event.requestId])}>{nameOf(event.rendition)}</a>
          {typeof sourceName === 'string' && <span className="muted"> of {formatName(sourceName)}</span>}
        </span>
        <span className="truncate muted small">{describeOutcome(event)}</span>
      </td>
      <td className="number muted wide-only">
        <Time value={event.date} />
      </td>
      <td>
        <IconButton icon={Braces} label={`Show event ${position}`} onClick={onOpen} />
      </td>
    </tr>
  );
}

export default function JournalPage() {
  const [paused, setPaused] = useState(false);
  const [filter, setFilter] = useState<keyof typeof filters>('all');
  const [opened, setOpened] = useState<Entry>();
  const { entries, failure, restart } = useTail(paused);
  const shown = entries?.filter(({ event }) => filter === 'all' || event.type === filter);

  const live = failure ? (
    <Badge tone="warn">{failure.retrying ? 'Reconnecting' : 'Stopped'}</Badge>
  ) : (
    entries && <Badge tone="good">Live</Badge>
  );
  const actions = (
    <>
      <Segmented label="Events to show" options={filters} value={filter} onChange={setFilter} />
      <button className="button" onClick={() => setPaused(!paused)}>
        {paused ? <Play aria-hidden /> : <Pause aria-hidden />}
        {paused ? 'Resume' : 'Pause'}
      </button>
    </>
  );

  return (
    <>
      <PageHeader
        title="Journal"
        badge={<span role="status">{paused ? <Badge>Paused</Badge> : live}</span>}
        actions={actions}
      >
        One event for each rendition, as it happens. The newest {maxShown} stay on the page.
      </PageHeader>
      {failure && !failure.retrying && <ErrorNotice error={failure.error} onRetry={restart} />}
      {!shown && !failure && !paused && <Loading />}
      {shown && (
        <Card flush>
          {shown.length ? (
            <Table label="Events">
              <thead>
                <tr>
                  <th className="number wide-only">Position</th>
                  <th>Event</th>
                  <th>Rendition</th>
                  <th className="number wide-only">Time</th>
                  <th>
                    <span className="visually-hidden">JSON</span>
                  </th>
                </tr>
              </thead>
              <tbody>
                {shown.map((entry) => (
                  <EventRow key={entry.position} entry={entry} onOpen={() => setOpened(entry)} />
                ))}
              </tbody>
            </Table>
          ) : (
            <Empty icon={ScrollText} title={entries?.length ? 'No such event lately' : 'Waiting for events'}>
              They appear here as this client's renditions are made, or fail.
            </Empty>
          )}
        </Card>
      )}
      {opened && (
        <Dialog title={`Event ${opened.position}`} wide onClose={() => setOpened(undefined)}>
          <CodeBlock label="event" text={JSON.stringify(opened.event, null, 2)} />
        </Dialog>
      )}
    </>
  );
}
