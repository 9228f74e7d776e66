// Has a release write one of everything that it stores, and notes what it then answers.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { TestService } from '../../test/support/service.js';
import { until } from '../../test/support/until.js';
import { queueJobs, writeEndedJobs } from './jobs.js';
import { uploadUnprocessed, writeLibrary, writeWorkflows } from './library.js';
import { type Account, type Api, connect, requestToken, runCommand, serveRelease, sha256 } from './release.js';
import type { StateLocation } from './release.js';

export type State = Awaited<ReturnType<typeof writeState>>;

/** What `renditor clients create --json` prints, without and with `--jwt`. */
type Integration =
  | { CLIENT_ID: string; ORG_ID: string; CLIENT_SECRETS: [string] }
  | { technicalAccount: { id: string; org: string; clientId: string; clientSecret: string; privateKey: string } };

async function createClients(checkout: string, service: TestService) {
  const clients = (...args: string[]) => runCommand(checkout, ['clients', ...args, ...service.state]);

  async function create(name: string, ...args: string[]) {
    const integration = JSON.parse(await clients('create', name, '--json', '--org', 'acme', ...args)) as Integration;
    const identity =
      'CLIENT_ID' in integration
        ? { clientId: integration.CLIENT_ID, orgId: integration.ORG_ID, secret: integration.CLIENT_SECRETS[0] }
        : {
            clientId: integration.technicalAccount.clientId,
            orgId: integration.technicalAccount.org,
            secret: integration.technicalAccount.clientSecret,
            accountId: integration.technicalAccount.id,
            privateKey: integration.technicalAccount.privateKey,
          };
    return { ...identity, token: await requestToken(service.url, identity) } satisfies Account;
  }

  const accounts = {
    active: await create('active', '--group', 'legal'),
    signer: await create('signer', '--jwt'),
    revoked: await create('revoked'),
  };
  await clients('revoke', 'revoked');
  return { accounts, clients: JSON.parse(await clients('list', '--json')) as unknown[] };
}

/**
 * Takes one delivery and answers 410 to the next. That leaves a stopped webhook with a backlog, so a later service
 * never calls the port that this receiver had.
 */
async function startReceiver() {
  let deliveries = 0;
  const server = createServer((request, response) => {
    request.resume();
    response.writeHead(deliveries++ ? 410 : 204).end();
  }).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => void server.close() };
}

/** Leaves out what differs from one request to the next: the request's own id, and links, some of which are signed. */
async function readAnswer(api: Api, path: string): Promise<unknown> {
  const text = (await api.bytes('GET', path)).toString();
  const answer = JSON.parse(text, (key, value: unknown) => (key === 'links' ? undefined : value)) as object;
  return { ...answer, requestId: undefined };
}

async function readEach<Value>(targets: string[], read: (target: string) => Promise<Value>) {
  const values: Record<string, Value> = {};
  for (const target of targets) values[target] = await read(target);
  return values;
}

async function withService<Result>(starting: Promise<TestService>, work: (service: TestService) => Promise<Result>) {
  const service = await starting;
  try {
    return await work(service);
  } finally {
    await service.stop();
  }
}

async function writeFinishedWork(checkout: string, service: TestService, receiverUrl: string) {
  const { accounts, clients } = await createClients(checkout, service);
  const api = connect(service.url, accounts.active);
  const { journal } = await api.json<{ journal: string }>('POST', '/register');
  const { secret } = await api.json<{ secret: string }>('PUT', '/webhook', { url: receiverUrl });
  // This webhook stays active. Its client has no jobs, so it has nothing to deliver.
  const signer = connect(service.url, accounts.signer);
  await signer.json('POST', '/register');
  await signer.json('PUT', '/webhook', { url: receiverUrl });

  const jobs = await writeEndedJobs(api);
  const library = await writeLibrary(api);
  const workflows = await writeWorkflows(api);
  const { position } = await until(async () => {
    const webhook = await api.json<{ state: string; position: string }>('GET', '/webhook');
    return webhook.state === 'stopped' ? webhook : undefined;
  });
  return { accounts, clients, journal, webhook: { secret, position }, jobs, library, workflows };
}

export async function writeState(checkout: string, location: StateLocation) {
  const receiver = await startReceiver();
  const { journal, jobs, library, workflows, ...finished } = await withService(
    serveRelease(checkout, location, ['--allow-host', receiver.host]),
    (service) => writeFinishedWork(checkout, service, `http://${receiver.host}/events`),
  ).finally(receiver.close);

  // With no runner, whatever is submitted from here on stays unfinished.
  return withService(serveRelease(checkout, location, ['--role', 'coordinator']), async (service) => {
    const { active } = finished.accounts;
    const api = connect(service.url, active);
    const queued = await queueJobs(api, jobs.source);
    const unprocessedAsset = await uploadUnprocessed(api, service.url, queued.jobs.length);
    const readJournal = async (url: string) =>
      (await api.json<{ events: unknown[] }>('GET', `${url}?limit=1000`)).events;
    return {
      ...finished,
      journal,
      idempotent: jobs.idempotent,
      queuedJobs: queued.jobs,
      unprocessedAsset,
      workflow: workflows.waiting,
      /** The entries of each journal. Later ones follow them. */
      journals: await readEach([journal, '/api/library/changes'], readJournal),
      /** What a GET of each path answers. Finishing the unfinished work changes none of it. */
      answers: await readEach([...jobs.paths, ...queued.paths, ...library.paths, ...workflows.paths], (path) =>
        readAnswer(api, path),
      ),
      /** The SHA-256 of what each URL serves. */
      downloads: await readEach([...jobs.downloads, ...library.downloads], async (url) =>
        sha256(await api.bytes('GET', url)),
      ),
      /** For parts of the paths in the OpenAPI document, the same part of a path to something in this state. */
      examples: {
        '{orgId}': active.orgId,
        '{clientId}': active.clientId,
        ...jobs.examples,
        ...library.examples,
        ...workflows.examples,
      },
    };
  });
}
