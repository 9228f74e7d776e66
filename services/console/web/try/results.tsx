import { Code, ListChecks } from 'lucide-react';
import { useState } from 'react';
import type { JobDetail } from '../../../../shared/client/index.js';
import { durationOf, StateBadge } from '../jobs/badges.js';
import { Gallery } from '../renditions/gallery.js';
import { CodeBlock, Dialog, formatDuration, href, Segmented, useSession } from '../ui/index.js';
import { curlSnippet, typeScriptSnippet } from './snippets.js';

const languages = { curl: 'curl', typescript: 'TypeScript' };

function CodeDialog({ job, onClose }: { job: JobDetail; onClose: () => void }) {
  const { client, token, status } = useSession();
  const [language, setLanguage] = useState<keyof typeof languages>('curl');
  const access = { url: client.url, token, clientId: status.client.id, orgId: status.client.orgId };
  return (
    <Dialog title="This request as code" wide onClose={onClose}>
      <div>
        <Segmented label="Language" options={languages} value={language} onChange={setLanguage} />
      </div>
      {language === 'curl' ? (
        <>
          <CodeBlock
            label="curl command"
            text={curlSnippet(job, { ...access, token: '••••••••' })}
            copied={curlSnippet(job, access)}
          />
          <p className="muted">The copy holds your access token, so it runs as it is. Keep it to yourself.</p>
        </>
      ) : (
        <>
          <CodeBlock label="TypeScript program" text={typeScriptSnippet(job)} />
          <p className="muted">
            Make its credentials with <code>renditor clients create my-app --json &gt; credentials.json</code>.
          </p>
        </>
      )}
    </Dialog>
  );
}

export function Results({ job }: { job: JobDetail }) {
  const [showingCode, setShowingCode] = useState(false);
  const duration = durationOf(job);
  return (
    <>
      <div className="row spread">
        <div className="row" role="status">
          <h2 className="visually-hidden">Results</h2>
          <StateBadge state={job.state} />
          <span className="muted">
            {job.counts.created} of {job.counts.total} made{duration !== undefined && ` in ${formatDuration(duration)}`}
          </span>
        </div>
        <div className="row">
          <button type="button" className="button small" onClick={() => setShowingCode(true)}>
            <Code aria-hidden />
            Copy as code
          </button>
          <a className="button small" href={href(['jobs', job.id])}>
            <ListChecks aria-hidden />
            Open job
          </a>
        </div>
      </div>
      <Gallery job={job} />
      {showingCode && <CodeDialog job={job} onClose={() => setShowingCode(false)} />}
    </>
  );
}
