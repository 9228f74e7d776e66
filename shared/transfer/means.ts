import type { Connections } from './connections.js';
import type { Link } from './link.js';
import type { Retries } from './retries.js';

/** What downloads and uploads work with. */
export interface Means {
  connections: Connections;
  retriesFor: (link: Link) => Retries;
}
