/** The limits that an operator can set. docs/configuration.md names the flag for each. */
export interface Limits {
  bodyBytes: number;
  bodyDepth: number;
  renditionsPerJob: number;
  sourceBytes: number;
  pixels: number;
  zipEntries: number;
  jobSeconds: number;
  queuedJobsPerClient: number;
  requestsPerSecond: number;
  tokenRequestsPerSecond: number;
  retentionSeconds: number;
}

export const defaultLimits: Readonly<Limits> = {
  bodyBytes: 10 * 1024 ** 2,
  bodyDepth: 32,
  renditionsPerJob: 200,
  sourceBytes: 20 * 1024 ** 3,
  pixels: 1_000_000_000,
  zipEntries: 20_000,
  jobSeconds: 15 * 60,
  queuedJobsPerClient: 100_000,
  requestsPerSecond: 2_000,
  tokenRequestsPerSecond: 200,
  retentionSeconds: 7 * 24 * 3600,
};
