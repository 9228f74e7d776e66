import './no-eval.js';
import './try.css';
import { Images, Play } from 'lucide-react';
import { useEffect, useMemo, useRef, useState } from 'react';
import type { RenditionRequest } from '../../../../shared/client/index.js';
import { loadSetting, saveSetting } from '../app/service.js';
import { useJob } from '../jobs/use-job.js';
import {
  Empty,
  ErrorNotice,
  href,
  Loading,
  navigate,
  PageHeader,
  type PageProps,
  useAction,
  useSession,
} from '../ui/index.js';
import { exampleRenditions, readDraft, writeDraft } from './draft.js';
import { Editor } from './editor.js';
import { Results } from './results.js';
import { type Source, sourceOfJob, submit, upload } from './run.js';
import { SourceCard } from './source-card.js';

export default function TryPage({ query }: PageProps) {
  const { client, status } = useSession();
  const { renditionsPerJob = Infinity, sourceBytes = Infinity } = status.limits;
  const [text, setText] = useState(() => loadSetting('renditions') ?? writeDraft(exampleRenditions));
  const draft = useMemo(() => readDraft(text, renditionsPerJob), [text, renditionsPerJob]);
  const [source, setSource] = useState<Source>();
  const jobId = query.get('job') ?? undefined;
  const { data: job, error, reload } = useJob(jobId);
  const results = useRef<HTMLDivElement>(null);

  useEffect(() => saveSetting('renditions', text), [text]);
  // After a reload or a return to this page, the last job's upload is reused as the source.
  useEffect(() => setSource((chosen) => chosen ?? (job && sourceOfJob(job))), [job]);

  const run = useAction(async (chosen: Source, renditions: RenditionRequest[]) => {
    const uploaded = await upload(client, chosen, sourceBytes);
    setSource((current) => (current === chosen ? uploaded : current));
    const requestId = await submit(client, uploaded, renditions);
    // The user may have left the page during a long upload.
    if (!results.current) return;
    navigate(href(['try'], { job: requestId }), { replace: true });
    const { top } = results.current.getBoundingClientRect();
    if (top < 0 || top > innerHeight / 2) results.current.scrollIntoView();
  });
  const renditions = draft.problems.length ? undefined : draft.renditions;

  return (
    <>
      <PageHeader title="Try it">Drop a file, say what to make of it, and watch the renditions arrive.</PageHeader>
      <div className="try">
        <form
          className="stack"
          onSubmit={(event) => {
            event.preventDefault();
            if (source && renditions) run.run(source, renditions);
          }}
        >
          <SourceCard source={source} onChange={setSource} />
          <Editor text={text} draft={draft} onChange={setText} />
          <ErrorNotice error={run.error} />
          <button className="button primary" disabled={!source || !renditions}>
            {run.busy ? <span className="spinner" /> : <Play aria-hidden />}
            {run.busy && source instanceof File ? 'Uploading' : 'Run'}
          </button>
        </form>
        <div className="stack try-results" ref={results}>
          <ErrorNotice error={error} onRetry={reload} />
          {job && <Results job={job} />}
          {jobId && !job && !error && <Loading />}
          {!jobId && (
            <Empty icon={Images} title="Renditions appear here">
              {source ? 'Press Run.' : 'Choose a file and press Run.'} Each one comes with its size, its dimensions and
              the time that it took.
            </Empty>
          )}
        </div>
      </div>
    </>
  );
}
