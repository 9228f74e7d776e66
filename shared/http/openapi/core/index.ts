import type { ApiSection } from '../section.js';
import { blobsSection } from './blobs.js';
import { jobsSection } from './jobs.js';
import { processingSection } from './processing.js';
import { serviceSection } from './service.js';
import { tokensSection } from './tokens.js';
import { webhooksSection } from './webhooks.js';

/** The routes that every coordinator answers. */
export const coreSections: ApiSection[] = [
  tokensSection,
  processingSection,
  jobsSection,
  blobsSection,
  webhooksSection,
  serviceSection,
];
