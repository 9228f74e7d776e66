import { randomBytes } from 'node:crypto';
import type { RequestHandler } from 'express';
import type { ApiSection } from '../../../shared/http/openapi/section.js';
import { expireRecords, keepCollecting } from '../../library/housekeeping.js';
import { assetRoutes } from '../../library/http/routes.js';
import { openLibrary } from '../../library/index.js';
import { driveProcessing } from '../../library/processing/drive.js';
import type { Frontend } from './platform.js';
import { wireWorkflows } from './workflows.js';

/** Runs before the server answers, so compute is reached only in the background. */
export async function wireLibrary(frontend: Frontend): Promise<RequestHandler[]> {
  const { config, database, store, blobs, authenticate, limits, publicUrl, lifetime, logger } = frontend;
  const library = await openLibrary(database, blobs);
  const { repository } = library;
  const secret = await store.settings.ensure('key:uploads', () => randomBytes(32).toString('base64'));

  // One client for each organisation, so that compute shares its time fairly among them.
  const clientFor = (orgId: string) => frontend.clientFor(`renditor:library:${orgId}`, orgId);
  lifetime.background((signal) => driveProcessing({ repository, blobs, clientFor, logger }, signal));
  lifetime.chore("removing the library's unused blobs", 5000, (signal) => keepCollecting(repository, blobs, signal));
  lifetime.chore("expiring the library's changes", Math.min(60_000, config.retention * 1000), (signal) =>
    expireRecords(repository, Math.round(Date.now() - config.retention * 1000), signal),
  );

  const site = { repository, blobs, authenticate, limits, publicUrl };
  const routes = assetRoutes(site, { secret, seconds: config.blobRetention }, logger);
  return [routes, ...(await wireWorkflows(frontend, library))];
}

export async function libraryApiSections(): Promise<ApiSection[]> {
  const { librarySections } = await import('../../library/openapi.js');
  const { workflowsSections } = await import('../../workflows/openapi.js');
  return [...librarySections, ...workflowsSections];
}
