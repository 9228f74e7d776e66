import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { launchBrowser, noBrowser } from '../../../test/support/browser.js';
import { startDiskBlobs } from '../../../test/support/disk-blobs.js';
import { startServer } from '../../../test/support/http-server.js';
import { never } from '../../../test/support/transfer.js';

const signing = { expiresInSeconds: 600 };
const script = 'top.ran = true';
const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="5"><script>${script}</script></svg>`;

describe.skipIf(noBrowser)('in a browser', () => {
  let browser: Browser;
  let blobs: Awaited<ReturnType<typeof startDiskBlobs>>;

  beforeAll(async () => {
    [browser, blobs] = await Promise.all([launchBrowser(), startDiskBlobs(1e6)]);
    blobs.app.get('/page', (_, response) => response.send('<!doctype html><body>'));
  });

  afterAll(async () => {
    blobs.stop();
    await browser.close();
  });

  async function urlOf(key: string, content: string, type: string) {
    await blobs.store.write(key, Buffer.from(content), type, never);
    return blobs.store.getUrl(key, signing);
  }

  it("an SVG shows, and nothing stored runs on the service's own page", async () => {
    const urls = {
      image: await urlOf('a.svg', svg, 'image/svg+xml'),
      code: await urlOf('a.js', script, 'text/javascript'),
    };
    const page = await browser.newPage();
    await page.goto(`${blobs.url}/page`);
    const seen = await page.evaluate(async ({ image, code }) => {
      const load = (tag: string, src: string) =>
        new Promise((resolve) => {
          const element = Object.assign(document.createElement(tag), { src });
          element.onload = element.onerror = ({ type }) => resolve(type);
          document.body.append(element);
        });
      return [await load('img', image), document.images[0].naturalWidth, await load('script', code), 'ran' in window];
    }, urls);
    expect(seen).toEqual(['load', 7, 'error', false]);
  });

  it.each([
    ['text/html', `<script>${script}</script>`],
    ['image/svg+xml', svg],
  ])('opening %s downloads it', async (type, content) => {
    const page = await browser.newPage();
    await expect(page.goto(await urlOf('opened', content, type))).rejects.toThrow(/Download is starting|ERR_ABORTED/);
  });

  it('a page of another origin can upload and read', async () => {
    const other = await startServer((_, response) => response.setHeader('content-type', 'text/html').end('<body>'));
    const page = await browser.newPage();
    await page.goto(other.url);
    const urls = { put: blobs.store.putUrl('shared', signing), get: blobs.store.getUrl('shared', signing) };
    const seen = await page.evaluate(async ({ put, get }) => {
      await fetch(put, {
        method: 'PUT',
        body: 'hello',
        headers: { 'content-type': 'image/png', 'x-ms-blob-type': 'BlockBlob' },
      });
      const answer = await fetch(get, { headers: { range: 'bytes=1-3' } });
      return [await answer.text(), answer.headers.get('content-range'), (await fetch(put)).status];
    }, urls);
    expect(seen).toEqual(['ell', 'bytes 1-3/5', 403]);
  });
});
