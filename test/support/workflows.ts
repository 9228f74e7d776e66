import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { generatedPhoto } from './generated-photo.js';
import { rawClient } from './raw-client.js';
import type { TestService } from './service.js';
import { until } from './until.js';

export const stepsProject = new URL('../fixtures/workflows/steps', import.meta.url).pathname;

export const formOf = (fields) => ({
  body: new URLSearchParams(fields).toString(),
  headers: { 'content-type': 'application/x-www-form-urlencoded' },
});

/** A client of the library and the workflows, which sends a bearer token and no other credential. */
export async function workflowClient(service: TestService, name: string, ...args: string[]) {
  const integration = await service.credentials(name, ...args);
  const raw = await rawClient(integration);
  const bare = (options) => ({
    ...options,
    headers: { 'x-api-key': undefined, 'x-gw-ims-org-id': undefined, ...options.headers },
  });
  const call = (method: string, path: string, options = {}) => raw.call(method, path, bare(options));

  async function must(method: string, path: string, options = {}) {
    const { status, body } = await call(method, path, options);
    expect(status, JSON.stringify(body)).toBeLessThan(300);
    return body;
  }

  const client = {
    integration,
    call,
    must,
    open: (method: string, path: string, options = {}) => raw.open(method, path, bare(options)),
    get: (path: string) => must('GET', path),

    folder: (path: string) => must('POST', `/api/assets/${path}`, { body: { class: 'assetFolder' } }),
    async upload(path: string, bytes?: Buffer) {
      const body = bytes ?? (await generatedPhoto(300, 200).jpeg().toBuffer());
      await must('POST', `/api/assets/${path}`, { body, headers: { 'content-type': 'image/jpeg' } });
    },
    move: (from: string, to: string) =>
      must('MOVE', `/api/assets/${from}`, { headers: { 'x-destination': `/api/assets/${to}` } }),
    node: async (path: string) => (await client.get(`/api/assets/${path}.json`)).properties,
    processed: (path: string) => until(async () => (await client.node(path)).processing.state !== 'processing'),
    bytes: async (path: string) => Buffer.from(await (await client.open('GET', `/api/assets/${path}`)).arrayBuffer()),

    model: (name: string, steps, rest = {}) =>
      must('PUT', `/etc/workflow/models/${name}`, { body: { steps, ...rest } }),
    launcher: (name: string, body) => must('PUT', `/etc/workflow/launchers/${name}`, { body }),
    async start(model: string, paths: string | string[] = '', rest = {}): Promise<string> {
      const payload = [paths].flat().map((path) => `/content/dam/${path}`);
      return (await must('POST', '/etc/workflow/instances', { body: { model, payload, ...rest } })).id;
    },
    /** Saves the steps as a model of their own, and starts it. */
    run: async (steps, paths: string | string[] = '', rest = {}) =>
      client.start((await client.model(randomUUID(), steps)).id, paths, rest),
    instances: async (model: string) =>
      (await client.get(`/etc/workflow/instances?model=${model}&limit=1000`)).instances,
    history: async (id: string) => (await client.get(`${id}/history`)).history,
    passed: async (id: string) =>
      (await client.history(id)).filter(({ type }) => type === 'step').map(({ step }) => step),
    completed: (id: string) =>
      until(async () => {
        const instance = await client.get(id);
        expect(instance.workItems.flatMap(({ error }) => error ?? [])).toEqual([]);
        return instance.state === 'COMPLETED' && instance;
      }),
    inbox: async (id: string) =>
      (await client.get('/bin/workflow/inbox?limit=1000')).items.filter(({ instance }) => instance === id),
    item: (id: string) => until(async () => (await client.inbox(id))[0]),
    act: (item, fields) => call('POST', '/bin/workflow/inbox', formOf({ item: item.id, ...fields })),
  };
  return client;
}

export type WorkflowClient = Awaited<ReturnType<typeof workflowClient>>;
