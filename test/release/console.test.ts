import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { RenditorClient } from '../../shared/client/index.js';
import { accessibilityFaults, launchBrowser, noBrowser, openPage, signInLink } from '../support/browser.js';
import { userProject } from '../support/examples.js';
import { landscape } from '../support/landscape.js';
import { startProxy } from '../support/proxy.js';
import { scratch } from '../support/scratch.js';
import { renditor, serve } from '../support/service.js';
import { until } from '../support/until.js';
import { manifestOf, writeFiles } from '../support/worker-project.js';

/** Markup and shell syntax, which must stay text everywhere. */
const awkward = `<img src=x onerror=alert(1)> it's $HOME`;

const workers = writeFiles({
  'manifest.yml': manifestOf({ moody: { function: 'index.js' } }),
  'index.js': `const { worker, SourceCorruptError } = require('renditor/worker');
    exports.main = worker(async (source, { instructions }) => {
      console.log(instructions.say);
      if (instructions.hang) await new Promise((resolve) => setTimeout(resolve, 600_000));
      throw new SourceCorruptError('Page 3 is torn');
    });`,
});

describe.skipIf(noBrowser)('the console, behind a proxy with a path', () => {
  let browser, service, proxy, credentials, client, photo, storageState;

  beforeAll(async () => {
    proxy = await startProxy({ prefix: '/media' });
    const args = ['--public-url', proxy.url, '--workers', workers];
    [browser, service, photo] = await Promise.all([
      launchBrowser(),
      serve({ dataDir: scratch(), args }),
      landscape(awkward),
    ]);
    proxy.upstream = service.url;
    credentials = await service.credentials('app');
    client = new RenditorClient(credentials);
    const page = await browser.newPage();
    await page.goto(await signInLink(service, 'app'));
    await page.getByRole('heading', { name: 'Try it' }).waitFor();
    storageState = await page.context().storageState();
    await page.close();
  });
  afterAll(async () => {
    await Promise.all([browser.close(), service.stop()]);
    proxy.stop();
  });

  async function open(address: string, options = {}) {
    const page = await openPage(browser, { storageState, ...options });
    await page.goto(`${proxy.url}/console/${address}`);
    return page;
  }
  const button = (page, name) => page.getByRole('button', { name, exact: true });
  const sizeOf = (image) => image.evaluate((it) => it.decode().then(() => [it.naturalWidth, it.naturalHeight]));
  const moody = (instructions) => ({
    source: { url: 'data:,a', name: awkward },
    renditions: [{ worker: 'moody', embedBinaryLimit: 9, ...instructions }],
  });

  it('serves its files with a strict policy, and leads to them from the root', async () => {
    for (const address of [`${proxy.url}/`, `${proxy.url}/console`]) {
      const { url, headers } = await fetch(address);
      expect(url).toBe(`${proxy.url}/console/`);
      expect(headers.get('content-security-policy')).toMatch(
        /^default-src 'none'; script-src 'self'; style-src 'self';/,
      );
      expect(headers.get('cache-control')).toBe('no-cache');
    }
  });

  it('takes a link once, and credentials after that; keeps no secret; and ends with its token', async () => {
    const visitor = await service.credentials('visitor');
    const link = await signInLink(service, 'visitor');
    const page = await openPage(browser);
    await page.goto(link);
    await button(page, 'Sign out').click();
    expect(page.url()).not.toContain('code=');
    await page.goto(link);
    await page.getByText('the sign-in code has been used').waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);

    await page.getByLabel('Client ID').fill(visitor.CLIENT_ID);
    await page.getByLabel('Client secret').fill('wrong');
    await page.keyboard.press('Enter');
    await page.getByRole('alert').getByText('invalid client_secret').waitFor();
    await page.getByLabel('Credentials JSON').check();
    await page.getByRole('textbox').fill(`\uFEFF${JSON.stringify(visitor, null, 2).replaceAll('\n', '\r\n')}`);
    await button(page, 'Sign in').click();
    await page.getByRole('link', { name: 'Jobs' }).click();
    await page.getByText('No jobs yet').waitFor();
    expect(await page.evaluate(() => JSON.stringify([localStorage, sessionStorage]))).not.toContain(
      visitor.CLIENT_SECRETS[0],
    );

    await renditor(['clients', 'revoke', 'visitor', ...service.state]);
    await page.getByText('Your session has ended').waitFor();
  });

  it('turns a photo into renditions, compares them, and gives code that runs', async () => {
    const page = await open('', { permissions: ['clipboard-read', 'clipboard-write'] });
    const name = `${awkward}.jpg`;
    await page.getByLabel('Source file').setInputFiles({ name, mimeType: 'image/jpeg', buffer: photo });
    await page.getByLabel('Width of rendition 1').fill('wide');
    await page.getByText('width: expected number').waitFor();
    expect(await button(page, 'Run').isDisabled()).toBe(true);
    await page.getByLabel('Width of rendition 1').fill('600');
    await page.keyboard.press('Enter');
    await page.getByText('3 of 3 made').waitFor();

    // The results belong to the address, so they outlive the page.
    await page.reload();
    expect(await sizeOf(page.getByAltText('600x1280.jpg'))).toEqual([600, 400]);
    expect(await sizeOf(page.getByAltText('320x320.webp'))).toEqual([320, 320]);
    await page.getByText(/^600 × 400 · [\d.]+ KB · [\d.]+ m?s$/).waitFor();
    expect(await page.getByRole('row', { name: 'dc:creator' }).getByRole('cell').textContent()).toBe(awkward);
    expect(await accessibilityFaults(page)).toEqual([]);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByLabel('Download 320x320.webp').click(),
    ]);
    expect(await sharp(readFileSync(await download.path())).metadata()).toMatchObject({ format: 'webp', width: 320 });

    const compare = button(page, 'Compare 600x1280.jpg with the original');
    await compare.click();
    expect(await sizeOf(page.getByAltText('The original'))).toEqual([2400, 1600]);
    await page.getByRole('slider').press('ArrowLeft');
    expect(await page.getByAltText('The rendition').evaluate((it) => getComputedStyle(it).clipPath)).toContain('49%');
    await page.keyboard.press('Escape');
    await compare.and(page.locator(':focus')).waitFor();

    async function copied(label: string) {
      // The notice is gone after two seconds, so the page itself watches for it.
      const notice = await page.locator('dialog [role=status]').evaluateHandle((it) => ({
        text: new Promise((resolve) =>
          new MutationObserver(() => resolve(it.textContent)).observe(it, { childList: true }),
        ),
      }));
      await button(page, `Copy ${label}`).click();
      expect(await notice.evaluate(({ text }) => text)).toBe('Copied');
      return page.evaluate(() => navigator.clipboard.readText());
    }
    await button(page, 'Copy as code').click();
    const command = await copied('curl command');
    await page.getByLabel('TypeScript', { exact: true }).check();
    const program = await page.getByRole('group', { name: 'TypeScript program' }).textContent();
    const { run } = userProject({ 'credentials.json': JSON.stringify(credentials), [name]: photo, 'main.js': program });
    const [answer, printed] = await Promise.all([run('sh', ['-c', command]), run(process.execPath, ['main.js'])]);
    const created = { type: 'rendition_created', source: { name } };
    expect(await client.results(JSON.parse(answer).requestId)).toMatchObject([created, created, created]);
    expect(printed).toMatch(/^600x1280.jpg http.*\n320x320.webp http.*\nmetadata.xml http.*\n$/);
  });

  it('takes a dropped file and JSON, shows text as text, and shows each rendition as it arrives', async () => {
    const page = await open('#/try');
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], 'note.txt'));
      return transfer;
    }, `Grüße ${awkward}`);
    await page.getByText('Drop a file, or choose one').dispatchEvent('drop', { dataTransfer });
    await page.getByLabel('JSON', { exact: true }).check();
    await page.getByLabel('Renditions as JSON').fill('[{"fmt": "png", "background": "#12"}]');
    await page.getByText('Rendition 1, background: expected a colour').waitFor();
    await page.getByLabel('Renditions as JSON').fill('[{"fmt": "text"}, {"worker": "moody", "hang": true}]');
    await button(page, 'Run').click();
    expect(await page.getByRole('group', { name: 'text of text.txt' }).textContent()).toContain(`Grüße ${awkward}`);
    await page.getByText('1 of 2 made').waitFor();

    await page.getByRole('link', { name: 'Open job' }).click();
    await button(page, 'Cancel job').click();
    await page.getByText('Cancelled', { exact: true }).waitFor();
    expect((await client.jobs({ q: 'note.txt' })).jobs).toMatchObject([{ state: 'cancelled' }]);
  });

  it("finds a failed job, its cause and its worker's log, and retries it", async () => {
    await client.register();
    await client.process(moody({ say: `\x1b[31m${awkward}\x1b[0m!`, name: '\u202egpj.exe' }), { requestId: 'torn/1' });
    // A worker's output comes by a pipe of its own, so it may be stored after the event.
    await until(async () => (await client.job('torn/1')).log);
    const page = await open('#/jobs');
    await page.getByLabel('Failed').check();
    await page.getByLabel('Search jobs').pressSequentially('torn/');
    await page.getByRole('row').nth(2).waitFor({ state: 'detached' });
    await page.getByRole('link', { name: awkward }).click();

    expect(await page.getByRole('alert').innerText()).toMatch(/^SourceCorrupt\s+Page 3 is torn$/);
    expect(await page.getByRole('group', { name: 'worker log', exact: true }).textContent()).toContain(`${awkward}!`);
    expect(await page.getByRole('cell').getByRole('strong').textContent()).toBe('\ufffdgpj.exe');
    expect(await page.getByRole('list', { name: 'Stages' }).innerText()).toMatch(/Queue[^]*Render/);
    expect(await accessibilityFaults(page)).toEqual([]);
    await button(page, 'Retry failed renditions').click();
    await page.getByText('torn/1').waitFor({ state: 'detached' });
    await page.getByRole('alert').getByText('Page 3 is torn').waitFor();
    expect((await client.jobs({ q: 'onerror', state: 'failed' })).jobs).toHaveLength(2);
  });

  it('tails the journal, and misses nothing in a pause or an outage', async () => {
    const page = await open('#/journal');
    await page.getByText('Live').waitFor();
    await client.process(moody({ name: 'first' }));
    await page.getByRole('link', { name: 'first' }).waitFor();
    await button(page, 'Pause').click();
    await client.process(moody({ name: 'second' }));
    expect(await page.getByRole('link', { name: 'second' }).count()).toBe(0);

    proxy.fault = ({ url }) => (url.includes('/journal') ? 502 : undefined);
    await button(page, 'Resume').click();
    await page.getByText('Reconnecting').waitFor();
    proxy.fault = () => undefined;
    await page.getByRole('link', { name: 'second' }).waitFor();
    expect((await page.getByRole('table').getByRole('link').allTextContents()).slice(0, 2)).toEqual([
      'second',
      'first',
    ]);
  });

  it('shows the API reference with no sign-in', async () => {
    const page = await open('#/reference/process', { storageState: undefined });
    for (const schema of [/^renditions/, /^#0/]) {
      await page.getByRole('article').filter({ hasText: schema }).getByRole('button', { name: 'Expand all' }).click();
    }
    await page.getByText('The width of the box that the picture is fitted to.').waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.getByLabel('Search routes').fill('put webhook');
    await expect.poll(() => page.locator('.opblock-summary-path').allTextContents()).toEqual(['/webhook']);
  });

  it('passes axe on the API reference, narrow and dark', async () => {
    const narrow = { colorScheme: 'dark', viewport: { width: 360, height: 720 } };
    const page = await open('#/reference/readJournal', narrow);
    await page.getByText('Begin right after this position').waitFor();
    await page.getByRole('button', { name: 'Get an access token' }).click();
    await page.getByText('A one-time sign-in code').waitFor();
    await page.getByRole('tab', { name: 'Example Value' }).last().click();
    expect(await accessibilityFaults(page)).toEqual([]);
  });

  it.each([
    ['wide and light', { colorScheme: 'light' }],
    ['narrow and dark', { colorScheme: 'dark', viewport: { width: 360, height: 720 } }],
  ])('passes axe on every page, %s, by keyboard', async (_, options) => {
    await client.register();
    await client.process(moody({}));
    const page = await open('#/nowhere', options);
    await page.getByText('There is no such page').waitFor();
    const loaded = { 'Try it': 'Add a rendition', Jobs: 'Accepted', Journal: 'Page 3 is torn', Overview: 'Throughput' };
    for (const [name, text] of Object.entries(loaded)) {
      if (options.viewport) await button(page, 'Menu').press('Enter');
      await page.getByRole('navigation', { name: 'Pages' }).getByRole('link', { name }).press('Enter');
      await page.getByText(text).first().waitFor();
      await page.locator('main:focus').waitFor();
      expect(await accessibilityFaults(page), name).toEqual([]);
    }
    await page.getByRole('img', { name: /^Failures: .* peak of [1-9]/ }).waitFor();
    await page.getByRole('row', { name: 'moody hosted' }).waitFor();
  });
});
