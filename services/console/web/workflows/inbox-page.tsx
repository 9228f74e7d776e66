import { Inbox as InboxIcon } from 'lucide-react';
import type { Inbox } from '../../../../shared/protocol/workflows.js';
import { Card, Empty, ErrorNotice, Loading, PageHeader, type PageProps, useLoad, useSession } from '../ui/index.js';
import { Pager } from './parts.js';
import { paths } from './paths.js';
import { WorkItemCard } from './work-item.js';
import './workflows.css';

export default function InboxPage({ query }: PageProps) {
  const { client } = useSession();
  const after = query.get('after') ?? undefined;
  const { data, error, reload } = useLoad(
    (signal) => client.json<Inbox>('GET', paths.inbox, { query: { after, limit: 25 }, signal }),
    [after],
    { intervalMs: 3000 },
  );
  return (
    <>
      <PageHeader title="Inbox">What workflows ask of you and of your groups.</PageHeader>
      <ErrorNotice error={error} onRetry={reload} />
      {!data && !error && <Loading />}
      {data?.items.length === 0 && (
        <Card>
          <Empty icon={InboxIcon} title="Nothing waits for you" />
        </Card>
      )}
      {data?.items.map((item) => (
        <WorkItemCard key={item.id} item={item} onDone={reload} />
      ))}
      <Pager page="inbox" query={query} next={data?.next} />
    </>
  );
}
