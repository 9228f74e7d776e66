import './renditions.css';
import type { JobDetail } from '../../../../shared/client/index.js';
import { RenditionCard } from './rendition-card.js';
import { previewUrlOf } from './rendition.js';

/** Whether the Try it page made the job. Only then can the console read its source and results in the blob store. */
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
