import { Router } from 'express';
import type { ApiSection } from './section.js';

export type { Answer, ApiSection, Content, Operation } from './section.js';

export interface OpenApiOptions {
  publicUrl: string;
  /** Loads the sections of optional services. It is called once, at the first request. */
  moreSections?: () => Promise<ApiSection[]>;
}

/** `GET /openapi.json`. Nothing is imported or built until somebody asks. */
export function openApiRoutes({ publicUrl, moreSections }: OpenApiOptions): Router {
  async function build(): Promise<string> {
    const [{ buildDocument }, { coreSections }] = await Promise.all([
      import('./document.js'),
      import('./core/index.js'),
    ]);
    return JSON.stringify(buildDocument(publicUrl, [...coreSections, ...((await moreSections?.()) ?? [])]));
  }
  let built: Promise<string> | undefined;

  return Router().get('/openapi.json', async (_request, response) => {
    // Public, so that a viewer or a generator on another origin can read it.
    response.set({ 'Access-Control-Allow-Origin': '*', 'Cache-Control': 'no-cache' });
    response.type('json').send(await (built ??= build()));
  });
}
