import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { BlobSASPermissions, ContainerClient } from '@azure/storage-blob';
import { freePort } from './ports.js';

/** Starts Azurite's blob service in memory on a free loopback port, with an account of its own and one container. */
export async function startAzurite() {
  const port = await freePort();
  const account = 'renditor';
  const key = randomBytes(32).toString('base64');
  const main = createRequire(import.meta.url).resolve('azurite/dist/src/blob/main.js');
  const flags = ['--disableTelemetry', '--inMemoryPersistence', '--skipApiVersionCheck', '--silent'];
  const child = spawn(process.execPath, [main, '--blobHost', '127.0.0.1', '--blobPort', String(port), ...flags], {
    cwd: tmpdir(),
    env: { ...process.env, AZURITE_ACCOUNTS: `${account}:${key}` },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => String(text).includes('successfully listens') && resolve(undefined));
    exited.then(([code]) => reject(new Error(`Azurite exited with ${code}`)), reject);
  });

  const host = `127.0.0.1:${port}`;
  const connectionString = `DefaultEndpointsProtocol=http;AccountName=${account};AccountKey=${key};BlobEndpoint=http://${host}/${account};`;
  const container = new ContainerClient(connectionString, 'assets');
  await container.create();

  /** A SAS URL: `r` to read, `cw` to write. A negative life gives one that has expired. */
  const sasUrl = (name: string, permissions: string, seconds = 3600) =>
    container.getBlockBlobClient(name).generateSasUrl({
      permissions: BlobSASPermissions.parse(permissions),
      expiresOn: new Date(Date.now() + seconds * 1000),
    });

  return {
    /** The value for `--allow-host`. */
    host,
    connectionString,
    container,
    sasUrl,

    /** Stores a blob and gives a URL to read it. */
    async put(name: string, content: Buffer, contentType?: string) {
      await container
        .getBlockBlobClient(name)
        .uploadData(content, { blobHTTPHeaders: { blobContentType: contentType } });
      return sasUrl(name, 'r');
    },

    get: (name: string) => container.getBlockBlobClient(name).downloadToBuffer(),

    /** A multipart target of Put Block URLs. As with Adobe's tools, the requester commits the blocks that were used. */
    async blockTarget(name: string, count: number, maxPartSize: number) {
      const url = await sasUrl(name, 'cw');
      const ids = Array.from({ length: count }, (_, index) => btoa(String(index).padStart(6, '0')));
      const urls = ids.map((id) => `${url}&comp=block&blockid=${encodeURIComponent(id)}`);
      const commit = async () => {
        const blob = container.getBlockBlobClient(name);
        const { uncommittedBlocks = [] } = await blob.getBlockList('uncommitted');
        await blob.commitBlockList(ids.filter((id) => uncommittedBlocks.some((block) => block.name === id)));
      };
      return { target: { urls, minPartSize: 1, maxPartSize }, commit };
    },

    async stop() {
      process.off('exit', kill);
      kill();
      await exited;
    },
  };
}

export type Azurite = Awaited<ReturnType<typeof startAzurite>>;
