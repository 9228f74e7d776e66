import { readFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { parse } from 'yaml';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { accessibilityFaults, launchBrowser, noBrowser, openPage, signIn } from '../../support/browser.js';
import { generatedPhoto } from '../../support/generated-photo.js';
import { scratch } from '../../support/scratch.js';
import { serve, type TestService } from '../../support/service.js';
import { type WorkflowClient, workflowClient } from '../../support/workflows.js';

const manual = readFileSync(new URL('../../../docs/workflows-models.md', import.meta.url), 'utf8');
const example = parse(/```yaml\n(.*?)```/s.exec(manual)[1]);
const markup = '<img src=x onerror=alert(1)>';

describe.skipIf(noBrowser)("the console's workflow pages", () => {
  let service: TestService;
  let browser: Browser;
  let ann: WorkflowClient;

  beforeAll(async () => {
    [service, browser] = await Promise.all([serve({ dataDir: scratch(), args: ['--library'] }), launchBrowser()]);
    ann = await workflowClient(service, 'ann', '--group', 'legal');
    await ann.upload('hero.jpg', await generatedPhoto(1200, 100).jpeg().toBuffer());
    await ann.processed('hero.jpg');
    await ann.model('publish', example.steps, example);
  });
  afterAll(() => Promise.all([browser?.close(), service?.stop()]));

  test("the manual's model is started, delegated, reviewed and drawn", async () => {
    const page = await openPage(browser);
    const button = (name: string) => page.getByRole('button', { name, exact: true });
    const go = (name: string) => page.getByRole('link', { name, exact: true }).first().click();
    const stepsThatAre = (progress: string) =>
      page.locator(`[data-progress=${progress}] > div > :first-child`).allTextContents();
    await signIn(page, service, 'ann', '#/workflows');

    await button('Start a workflow').click();
    await page.getByLabel('Model').selectOption({ label: 'Publish' });
    await page.getByRole('textbox', { name: 'Payload' }).fill('hero.jpg');
    expect(await accessibilityFaults(page)).toEqual([]);
    await button('Start').click();
    await page.locator('[aria-current=step]', { hasText: 'Legal review' }).waitFor();
    expect(await stepsThatAre('passed')).toEqual(['Start', 'Large enough?']);
    const [{ id }] = await ann.instances('publish');

    await button('Suspend').click();
    await button('Resume').click();
    await button('Suspend').waitFor();
    await go('Inbox');
    await page.waitForFunction(() => document.querySelector<HTMLImageElement>('.flow-item img')?.naturalWidth === 319);
    await button('Delegate…').click();
    await page.locator('select[name=delegatee]:focus').waitFor();
    await page.getByLabel('Client or group').selectOption('everyone');
    await button('Hand over').click();
    await page.getByRole('definition').getByText('everyone').waitFor();
    await page.getByLabel('Comment').fill(markup);
    await button('Approve').click();
    await button('Reject').click();
    await page.getByText('Nothing waits for you').waitFor();

    await ann.completed(id);
    expect((await ann.node('published/web/hero.jpg')).metadata['dam:status']).toBe('rejected');
    await go('Workflows');
    await go('Publish');
    await page.getByRole('list', { name: 'History' }).getByText(markup).waitFor();
    expect(await stepsThatAre('unvisited')).toEqual([
      'move',
      'Go to end',
      'Rework',
      'Go to review',
      'Mark as approved',
    ]);
    const boxes = await page
      .locator('.flow-step')
      .evaluateAll((all) => all.map((it) => it.getBoundingClientRect().toJSON()));
    const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    expect(boxes.filter((a) => boxes.some((b) => overlap(a, b)))).toEqual([]);

    await button('Restart').click();
    await page.getByRole('dialog').getByRole('button', { name: 'Restart' }).click();
    await page.getByText('An earlier instance').waitFor();
  });

  test.each([
    ['light', 1280],
    ['dark', 375],
  ] as const)('axe finds no fault in the %s theme at %i px', async (colorScheme, width) => {
    const failing = { title: markup.repeat(4), process: 'apply-profile', args: { profile: 'absent' } };
    const id = await ann.run([{ and: [{ steps: [failing] }, { steps: [{ participant: 'ann', timeout: '100ms' }] }] }]);
    const page = await openPage(browser, { colorScheme, viewport: { width, height: 800 } });
    await signIn(page, service, 'ann');
    for (const [address, text] of [
      [`#/workflows/${id.split('/').at(-1)}`, 'assigned to administrators'],
      ['#/inbox', 'Skip the step'],
      ['#/workflows', 'Start a workflow'],
    ]) {
      await page.evaluate((hash) => (location.hash = hash), address);
      await page.getByText(text).first().waitFor();
      await page.getByRole('status', { name: 'Loading' }).waitFor({ state: 'detached' });
      expect(await accessibilityFaults(page)).toEqual([]);
    }
  });
});
