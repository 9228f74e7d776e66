import { Code, ListChecks } from 'lucide-react';
import { useState } from 'react';
import type { JobDetail } from '../../../../shared/client/index.js';
import { durationOf, StateBadge } from '../jobs/state.js';
import { Gallery } from '../renditions/gallery.js';
import { formatDuration, href } from '../ui/index.js';
import { CodeDialog } from './code-dialog.js';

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
