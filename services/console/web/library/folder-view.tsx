import { FolderOpen, FolderPlus, RefreshCw, SearchX, Settings2 } from 'lucide-react';
import { useState } from 'react';
import type { Entity, Progress } from '../../../../shared/protocol/library.js';
import {
  Badge,
  Card,
  Empty,
  ErrorNotice,
  formatName,
  href,
  IconButton,
  Loading,
  navigate,
  PageHeader,
  useLoad,
  useSession,
} from '../ui/index.js';
import { NodeActions } from './actions.js';
import { damPath, textOf } from './api.js';
import { Breadcrumbs } from './breadcrumbs.js';
import { FolderDialog, ReprocessProgress } from './folder-dialogs.js';
import { FormDialog } from './form-dialog.js';
import { Tiles } from './tiles.js';
import { Uploader } from './uploader.js';

export const pageSize = 60;

export const offsetIn = (query: URLSearchParams): number => Math.max(0, Math.floor(Number(query.get('offset'))) || 0);

function Pager({ page, linkTo }: { page: Entity; linkTo: (offset: number) => string }) {
  const { total = 0, offset = 0, more = false } = page.properties['srn:paging'] ?? {};
  const end = Math.min(total, offset + pageSize);
  if (!offset && end === total) return null;
  const step = (text: string, to: number) => (
    <a className="button" href={linkTo(to)} onClick={() => scrollTo(0, 0)}>
      {text}
    </a>
  );
  return (
    <nav className="row" aria-label="Pages">
      {offset > 0 && step('Previous', Math.max(0, offset - pageSize))}
      {end < total && step('Next', end)}
      {end + pageSize < total && !more && step('Last', total - 1 - ((total - 1) % pageSize))}
      <span className="muted">
        {Math.min(offset + 1, end)} to {end} of {more && 'more than '}
        {total.toLocaleString('en')}
      </span>
    </nav>
  );
}

interface FolderViewProps {
  names: string[];
  folder: Entity;
  query: URLSearchParams;
  reload: () => void;
}

export function FolderView({ names, folder, query, reload }: FolderViewProps) {
  const { client } = useSession();
  const [open, setOpen] = useState<'new' | 'settings' | 'reprocess'>();
  const q = query.get('q') ?? '';
  const batch = query.get('reprocess');
  const offset = offsetIn(query);
  const path = damPath(names);
  const searching = q.trim() !== '';
  const found = useLoad(
    async (signal) =>
      searching
        ? client.json<Entity>('GET', '/api/library/search', { query: { q, path, offset, limit: pageSize }, signal })
        : undefined,
    [q, path, offset],
    { keep: true, intervalMs: searching ? 3000 : undefined },
  );
  const page = searching ? found.data : folder;
  const here = (changes: Record<string, string | number | undefined>) => href(['assets', ...names], changes);
  const { title, processingProfile } = folder.properties;

  function onClose(): void {
    setOpen(undefined);
    reload();
  }

  async function reprocess(): Promise<void> {
    const { id } = await client.json<Progress>('POST', '/api/library/reprocess', { json: { path } });
    navigate(here({ reprocess: id }), { replace: true });
  }

  const actions = (
    <>
      <button type="button" className="button" onClick={() => setOpen('new')}>
        <FolderPlus aria-hidden /> New folder
      </button>
      <IconButton icon={RefreshCw} label="Reprocess" onClick={() => setOpen('reprocess')} />
      <IconButton icon={Settings2} label="Folder settings" onClick={() => setOpen('settings')} />
      {names.length > 0 && <NodeActions names={names} deleteWarning="Everything in this folder goes with it." />}
    </>
  );

  return (
    <>
      <PageHeader
        title={formatName(textOf(title) || (names.at(-1) ?? 'Assets'))}
        badge={processingProfile && <Badge tone="info">Profile: {processingProfile.split('/').at(-1)}</Badge>}
        actions={actions}
      >
        {names.length ? (
          <Breadcrumbs names={names} />
        ) : (
          "Your organisation's library. Each upload gets its renditions and metadata."
        )}
      </PageHeader>
      {batch && <ReprocessProgress id={batch} />}
      <Uploader folder={names} onUploaded={reload} />
      <input
        type="search"
        aria-label="Search this folder"
        placeholder="Search names, metadata and text"
        maxLength={200}
        value={q}
        onChange={({ target }) => navigate(here({ q: target.value }), { replace: true })}
      />
      <ErrorNotice error={found.error} onRetry={found.reload} />
      {!page && !found.error && <Loading />}
      {page?.entities?.length === 0 && (
        <Card flush>
          {searching ? (
            <Empty icon={SearchX} title="Nothing matches">
              Each word must begin a word of a name, of the metadata or of the text.
            </Empty>
          ) : (
            <Empty icon={FolderOpen} title="Nothing here yet" />
          )}
        </Card>
      )}
      {page?.entities?.length ? <Tiles items={page.entities} showFolder={searching} /> : null}
      {page && <Pager page={page} linkTo={(to) => here({ q, offset: to || undefined })} />}

      {open === 'new' && <FolderDialog names={names} onClose={onClose} />}
      {open === 'settings' && <FolderDialog names={names} folder={folder} onClose={onClose} />}
      {open === 'reprocess' && (
        <FormDialog title="Reprocess this folder?" submitLabel="Reprocess all" act={reprocess} onClose={onClose}>
          <p>
            Every asset in it, at any depth, gets its renditions made again. Metadata that was edited stays as it is.
          </p>
        </FormDialog>
      )}
    </>
  );
}
