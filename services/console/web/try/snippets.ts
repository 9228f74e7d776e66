import type { JobDetail } from '../../../../shared/client/index.js';
import { writeDraft } from './draft.js';

const forShell = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

export interface Access {
  url: string;
  token: string;
  clientId: string;
  orgId: string;
}

/** Submits the job again as it is: its signed URLs work until they expire. */
export function curlSnippet({ source, renditions }: JobDetail, { url, token, clientId, orgId }: Access): string {
  const request = { source, renditions: renditions.map(({ rendition: { previewUrl, ...sent } }) => sent) };
  const headers = [
    `Authorization: Bearer ${token}`,
    `x-api-key: ${clientId}`,
    `x-gw-ims-org-id: ${orgId}`,
    'Content-Type: application/json',
  ];
  return [
    `curl ${forShell(`${url}/process`)}`,
    ...headers.map((header) => `-H ${forShell(header)}`),
    `-d ${forShell(JSON.stringify(request, null, 2))}`,
  ].join(' \\\n  ');
}

/** A whole program, which uploads the file from its own folder. */
export function typeScriptSnippet({ sourceName, renditions }: JobDetail): string {
  const drafted = renditions.map(({ rendition: { target, previewUrl, ...instructions } }) => instructions);
  return `import { readFileSync } from 'node:fs';
import { RenditorClient } from 'renditor/client';

const client = new RenditorClient(JSON.parse(readFileSync('credentials.json', 'utf8')));
await client.register();

const renditions = ${writeDraft(drafted)};

const source = await client.uploadFile(${JSON.stringify(sourceName ?? 'source')});
const blobs = await client.createBlobs({ blobs: renditions.map(({ name }) => ({ name })) });
const events = await client.process({
  source,
  renditions: renditions.map((rendition, index) => ({ ...rendition, target: blobs[index]?.putUrl })),
});

for (const [index, event] of events.entries()) {
  console.log(event.rendition.name, event.type === 'rendition_created' ? blobs[index]?.getUrl : event.errorMessage);
}
`;
}
