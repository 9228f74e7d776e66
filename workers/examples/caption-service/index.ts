import { openAsBlob } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { GenericError, serializeXmp, SourceFormatUnsupportedError, worker } from 'renditor/worker';

/** Test cases get no inputs from the manifest, so they reach this host, which their mocks play. */
const testService = { captionUrl: 'https://captions.example.com/v1/caption', captionKey: 'test-key' };

export const main = worker(async (source, rendition, params) => {
  const { captionUrl, captionKey } = process.env.WORKER_TEST_MODE ? testService : params;
  if (!captionUrl) throw new GenericError("Set CAPTION_URL and CAPTION_KEY in the worker's .env");
  const language = String(rendition.instructions.language ?? 'en');

  const url = new URL(String(captionUrl));
  url.searchParams.set('language', language);
  const response = await fetch(url, {
    method: 'POST',
    headers: { authorization: `Bearer ${String(captionKey)}` },
    body: await openAsBlob(source.path),
    signal: params.signal,
  });
  if (response.status === 415) throw new SourceFormatUnsupportedError('The caption service cannot read the source');
  if (!response.ok) throw new GenericError(`The caption service answered ${response.status}`);

  const { caption, keywords } = (await response.json()) as { caption: string; keywords: string[] };
  const xmp = serializeXmp(
    { 'dc:description': { [language]: caption }, 'dc:subject': keywords },
    { namespaces: { dc: 'http://purl.org/dc/elements/1.1/' }, xmpAlts: ['dc:description'], xmpBags: ['dc:subject'] },
  );
  await writeFile(rendition.path, xmp);
});
