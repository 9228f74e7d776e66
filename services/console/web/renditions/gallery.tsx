import './renditions.css';
import type { JobDetail } from '../../../../shared/client/index.js';
import { RenditionCard } from './rendition-card.js';
import { previewUrlOf } from './rendition.js';

/** Whether Try it made the job, so that its source and its results lie in the blob store, where the page may read. */
export const isFromTryIt = ({ renditions }: JobDetail): boolean =>
  renditions.some(({ rendition }) => previewUrlOf(rendition));

export function Gallery({ job }: { job: JobDetail }) {
  const { source, acceptedAt } = job;
  const original = source && isFromTryIt(job) ? { url: source.url, size: Number(source.size) || undefined } : undefined;
  return (
    <ul className="gallery" aria-label="Renditions">
      {job.renditions.map((entry, index) => (
        <RenditionCard key={`${job.id} ${index}`} {...entry} acceptedAt={acceptedAt} original={original} />
      ))}
    </ul>
  );
}
