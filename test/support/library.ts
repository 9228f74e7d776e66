import sharp from 'sharp';
import { expect, vi } from 'vitest';
import { tokensFrom } from '../../shared/client/session.js';
import type { Dialect } from '../../shared/store/database.js';
import { newPostgresUrl } from './databases.js';
import { scratch } from './scratch.js';
import { serve, type ServeOptions, type TestService } from './service.js';

export const defaultNames = [
  'original',
  'cq5dam.thumbnail.140.100.png',
  'cq5dam.thumbnail.319.319.png',
  'cq5dam.thumbnail.48.48.png',
  'cq5dam.web.1280.1280.jpeg',
  'cqdam.metadata.xml',
];

export const pollOptions = { timeout: 90_000, interval: 50 };

export const picture = (background: string, width = 400, height = 200) =>
  sharp({ create: { width, height, channels: 3, background } });

/** The colour of a picture's first pixel. */
export const colourOf = async (bytes: Buffer) => [...(await sharp(bytes).raw().toBuffer()).subarray(0, 3)];

export const namesIn = (entity) => entity.entities.map((child) => child.properties.name);

export const linkOf = (entity, rel: string) => entity.links.find((link) => link.rel.includes(rel))?.href;

export async function serveLibrary(dialect: Dialect, args: string[] = []) {
  const databaseUrl = dialect === 'postgres' ? await newPostgresUrl() : undefined;
  const options: ServeOptions = { dataDir: scratch(), databaseUrl, args: ['--library', ...args] };
  return Object.assign(await serve(options), { options });
}

/** Creates a client, and returns the library's API for it, authenticated by a bearer token alone. */
export async function libraryUser(service: TestService, name: string, ...args: string[]) {
  const credentials = await service.credentials(name, ...args);
  const token = await tokensFrom(credentials, service.url)();
  return { ...libraryApi(service.url, token), credentials };
}

function libraryApi(url: string, token: string) {
  const authorization = `Bearer ${token}`;
  const api = (path: string) => `/api/assets${path.split('/').map(encodeURIComponent).join('/')}`;

  /** A plain object goes as JSON. */
  function call(method: string, path: string, body?, headers = {}) {
    const isJson = body?.constructor === Object;
    return fetch(new URL(path, url), {
      method,
      body: isJson ? JSON.stringify(body) : body,
      headers: { authorization, ...(isJson && { 'content-type': 'application/json' }), ...headers },
    });
  }

  async function ok(method: string, path: string, body?, headers = {}) {
    const response = await call(method, path, body, headers);
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return text ? JSON.parse(text) : undefined;
  }

  /** The status and the message of an answer in the Assets API's form. */
  async function outcome(method: string, path: string, body?, headers = {}) {
    const response = await call(method, path, body, headers);
    const answer = await response.json();
    expect(answer).toMatchObject({ class: 'core/response', properties: { 'status.code': response.status } });
    return `${response.status} ${answer.properties['status.message']}`;
  }

  const get = (path: string, query = '') => ok('GET', `${api(path)}.json${query}`);

  /** Initiates an upload. Gives where its parts go, and the fields that complete it. */
  async function initiate(path: string, content: Buffer) {
    const fileName = path.slice(path.lastIndexOf('/') + 1);
    const folder = api(path.slice(0, path.lastIndexOf('/'))).replace('/api/assets', '/content/dam');
    const fields = new URLSearchParams({ fileName, fileSize: String(content.length) });
    const { completeURI, files } = await ok('POST', `${folder}.initiateUpload.json`, fields);
    const [{ uploadURIs, maxPartSize, uploadToken, mimeType }] = files;
    return { uploadURIs, maxPartSize, completeURI, fields: { fileName, uploadToken, mimeType } };
  }

  async function sendParts(path: string, content: Buffer) {
    const { uploadURIs, maxPartSize, ...completion } = await initiate(path, content);
    for (const [index, uri] of uploadURIs.entries()) {
      const body = content.subarray(index * maxPartSize, (index + 1) * maxPartSize);
      expect((await fetch(uri, { method: 'PUT', body })).status).toBe(201);
    }
    return completion;
  }

  async function upload(path: string, content: Buffer, options = {}) {
    const { completeURI, fields } = await sendParts(path, content);
    await ok('POST', completeURI, new URLSearchParams({ ...fields, ...options }));
  }

  /** The asset, once its processing has ended. */
  async function settled(path: string) {
    await vi.waitUntil(async () => (await get(path)).properties.processing.state !== 'processing', pollOptions);
    return get(path);
  }

  async function download(path: string, rendition = 'original') {
    const response = await call('GET', api(`${path}/renditions/${rendition}`));
    expect(response.status).toBe(200);
    return Buffer.from(await response.arrayBuffer());
  }

  return {
    authorization,
    api,
    call,
    ok,
    outcome,
    get,
    initiate,
    sendParts,
    upload,
    settled,
    download,
    folder: (path: string, properties = {}) => ok('POST', api(path), { class: 'assetFolder', properties }),
    set: (path: string, properties, headers = {}) => ok('PUT', api(path), { class: 'asset', properties }, headers),
    search: async (q: string, more = {}) =>
      namesIn(await ok('GET', `/api/library/search?${new URLSearchParams({ q, ...more })}`)),
    profile: (name: string, renditions) => ok('PUT', `/api/library/profiles/${name}`, { renditions }),
  };
}

export type LibraryUser = Awaited<ReturnType<typeof libraryUser>>;
