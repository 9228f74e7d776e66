import './jobs.css';
import type { PageProps } from '../ui/index.js';
import { JobList } from './job-list.js';
import { JobView } from './job-view.js';

export default function JobsPage({ path: [id], query }: PageProps) {
  return id ? <JobView key={id} id={id} /> : <JobList query={query} />;
}
