import axe from 'axe-core';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { has, pathOf } from './requirements.js';
import { renditor, type TestService } from './service.js';

export const noBrowser = !has('chromium');

/** The system's Chromium, which can resolve no name but loopback's. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: pathOf('chromium'),
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
    ],
  });
}

/** A page for one test, which fails if the page throws, breaks its security policy, or asks another host for anything. */
export async function openPage(browser: Browser, options: BrowserContextOptions = {}): Promise<Page> {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 800 },
    reducedMotion: 'reduce',
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on('request', (request) => {
    if (!/^(data:|blob:|http:\/\/(127\.0\.0\.1|localhost):)/.test(request.url())) faults.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return page;
}

/** The link that `renditor clients sign-in` prints for an existing client. */
export async function signInLink(service: TestService, clientName: string): Promise<string> {
  const { stdout, stderr } = await renditor(['clients', 'sign-in', clientName, ...service.state]);
  const link = /http\S+#code=\S+/.exec(stdout)?.[0];
  if (!link) throw new Error(stderr);
  return link;
}

/** Signs in as an existing client, and goes to an address such as `#/jobs`. */
export async function signIn(page: Page, service: TestService, clientName: string, address = '#/'): Promise<void> {
  await page.goto(await signInLink(service, clientName));
  await page.locator('[aria-label="Sign out"]').waitFor({ state: 'attached' });
  await page.evaluate((hash) => (location.hash = hash), address);
}

/** What axe finds serious or critical on the page as it stands, and whether the page scrolls sideways. */
export async function accessibilityFaults(page: Page): Promise<string[]> {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
  const overflows = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`))
    .concat(overflows ? ['the page is wider than the window'] : []);
}
