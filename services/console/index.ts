import { existsSync } from 'node:fs';
import { join, sep } from 'node:path';
import express, { Router } from 'express';
import { HttpError } from '../../shared/http/errors.js';
import { distPath } from '../../shared/package.js';

export interface ConsoleOptions {
  publicUrl: string;
  /** What the blob store's URLs begin with. The page uploads there, and shows renditions from there. */
  blobUrlPrefix: string;
  /** The directory of the built web app. */
  directory?: string;
}

/** Scripts and styles come only from the service. Images, media and requests may also use the blob store. */
function contentPolicy(blobUrlPrefix: string): string {
  const blobs = new URL(blobUrlPrefix).origin;
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "font-src 'self'",
    `img-src 'self' data: blob: ${blobs}`,
    `media-src 'self' data: blob: ${blobs}`,
    `connect-src 'self' data: ${blobs}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

/** The console's files under `/console/`. The page finds the API from its own address, so any path prefix works. */
export function consoleRoutes({ publicUrl, blobUrlPrefix, directory = distPath('console') }: ConsoleOptions): Router {
  const headers = {
    'Content-Security-Policy': contentPolicy(blobUrlPrefix),
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Referrer-Policy': 'no-referrer',
    'X-Content-Type-Options': 'nosniff',
  };
  const hashedAssets = join(directory, 'assets') + sep;
  const files = express.static(directory, {
    redirect: false,
    setHeaders(response, path) {
      const caching = path.startsWith(hashedAssets) ? 'public, max-age=31536000, immutable' : 'no-cache';
      response.set({ ...headers, 'Cache-Control': caching });
    },
  });
  const home = `${new URL(publicUrl).pathname.replace(/\/+$/, '')}/console/`;

  return Router({ strict: true })
    .get('/', (_request, response) => response.redirect(home))
    .get('/console', (_request, response) => response.redirect('console/'))
    .use('/console', files, (_request, _response, next) => {
      if (existsSync(directory)) next();
      else next(new HttpError(404, 'The console has not been built. Run `npm run build`.'));
    });
}
