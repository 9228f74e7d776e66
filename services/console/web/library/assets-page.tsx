import type { Entity } from '../../../../shared/protocol/library.js';
import { ErrorNotice, formatName, Loading, PageHeader, type PageProps, useLoad, useSession } from '../ui/index.js';
import { apiPath, isFolder, isProcessing } from './api.js';
import { AssetView } from './asset-view.js';
import { Breadcrumbs } from './breadcrumbs.js';
import { FolderView, offsetIn, pageSize } from './folder-view.js';
import './library.css';

const isBusy = (entity?: Entity): boolean => !!entity && [entity, ...(entity.entities ?? [])].some(isProcessing);

function NodePage({ path: names, query }: PageProps) {
  const { client } = useSession();
  const offset = query.has('q') ? 0 : offsetIn(query);
  const { data, error, reload } = useLoad(
    async (signal) => {
      const load = (limit: number) =>
        client.json<Entity>('GET', `${apiPath(names)}.json`, { query: { offset, limit }, signal });
      const entity = await load(pageSize);
      const { total = 0 } = entity.properties['srn:paging'] ?? {};
      return isFolder(entity) || total <= pageSize ? entity : load(total);
    },
    [offset],
    { keep: true, intervalMs: (last) => (isBusy(last) ? 700 : 4000) },
  );

  if (!data) {
    return (
      <>
        <PageHeader title={formatName(names.at(-1) ?? 'Assets')}>
          {names.length > 0 && <Breadcrumbs names={names} />}
        </PageHeader>
        {error ? <ErrorNotice error={error} onRetry={reload} /> : <Loading />}
      </>
    );
  }
  return (
    <>
      {isFolder(data) ? (
        <FolderView names={names} folder={data} query={query} reload={reload} />
      ) : (
        <AssetView names={names} asset={data} reload={reload} />
      )}
      <ErrorNotice error={error} onRetry={reload} />
    </>
  );
}

export default function AssetsPage(props: PageProps) {
  return <NodePage key={apiPath(props.path)} {...props} />;
}
