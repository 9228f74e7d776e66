// Drives a built checkout through its command and over HTTP, with no knowledge of its layout.
import { execFile, type ExecFileOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serve, type TestService } from '../../test/support/service.js';

export const repositoryRoot = join(import.meta.dirname, '../..');
export const releasesFolder = join(repositoryRoot, 'test/fixtures/releases');

export const pinnedReleases = (): string[] => readdirSync(releasesFolder).filter((name) => !name.startsWith('.'));

/**
 * Stored jobs hold signed URLs, so the public URL must never change. The name does not resolve: a service reaches its
 * own blob store through the port that it listens on, whichever that is.
 */
export const publicUrl = 'http://renditor.invalid';

export const centurySeconds = 36_500 * 86_400;

export interface StateLocation {
  dataDir: string;
  databaseUrl?: string;
}

interface Manifest {
  bin: { renditor: string };
  exports: Record<string, unknown>;
}

export const manifestOf = (checkout: string): Manifest =>
  JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8')) as Manifest;

const commandOf = (checkout: string): string => join(checkout, manifestOf(checkout).bin.renditor);

export async function runNode(args: string[], options: ExecFileOptions = {}): Promise<string> {
  return (await promisify(execFile)(process.execPath, args, { timeout: 60_000, ...options, encoding: 'utf8' })).stdout;
}

export const runCommand = (checkout: string, args: string[], options?: ExecFileOptions): Promise<string> =>
  runNode([commandOf(checkout), ...args], options);

/** Serves a pinned state on a free port, with settings under which nothing in it expires. */
export function serveRelease(checkout: string, location: StateLocation, args: string[] = []): Promise<TestService> {
  const lifetimes = ['--retention', '--blob-retention', '--token-lifetime'].flatMap((flag) => [
    flag,
    String(centurySeconds),
  ]);
  return serve({
    ...location,
    cli: commandOf(checkout),
    args: ['--library', '--public-url', publicUrl, '--processes', '1', ...lifetimes, ...args],
  });
}

/** A client, with an access token that the release issued to it. */
export interface Account {
  clientId: string;
  orgId: string;
  secret: string;
  token: string;
}

export const sha256 = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

/** Calls the service that listens at `url`. A target is a path, or a URL under the public one. */
export function connect(url: string, account?: Account) {
  const authentication = account && {
    authorization: `Bearer ${account.token}`,
    'x-api-key': account.clientId,
    'x-gw-ims-org-id': account.orgId,
  };

  function send(method: string, target: string, body?: object, headers: Record<string, string> = {}) {
    const isRaw = body === undefined || Buffer.isBuffer(body) || body instanceof URLSearchParams;
    return fetch(url + target.replace(publicUrl, ''), {
      method,
      redirect: 'manual',
      body: isRaw ? body : JSON.stringify(body),
      headers: { ...authentication, ...(!isRaw && { 'content-type': 'application/json' }), ...headers },
    });
  }

  async function bytes(...request: Parameters<typeof send>): Promise<Buffer> {
    const response = await send(...request);
    const content = Buffer.from(await response.arrayBuffer());
    if (!response.ok) throw new Error(`${request[0]} ${request[1]} answered ${response.status}: ${content.toString()}`);
    return content;
  }

  async function json<Answer = unknown>(...request: Parameters<typeof send>): Promise<Answer> {
    return JSON.parse((await bytes(...request)).toString() || '{}') as Answer;
  }

  return { send, bytes, json };
}

export type Api = ReturnType<typeof connect>;

export async function requestToken(url: string, { clientId, secret }: Omit<Account, 'token'>): Promise<string> {
  const form = new URLSearchParams({ grant_type: 'client_credentials', client_id: clientId, client_secret: secret });
  return (await connect(url).json<{ access_token: string }>('POST', '/ims/token/v3', form)).access_token;
}
