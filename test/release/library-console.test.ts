import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { accessibilityFaults, launchBrowser, noBrowser, openPage, signIn } from '../support/browser.js';
import { libraryUser, type LibraryUser, picture, serveLibrary } from '../support/library.js';

const [red, blue] = await Promise.all(['#ff0000', '#0000ff'].map((colour) => picture(colour).png().toBuffer()));
const name = '<b>Café #1 100%\u202e.png';

describe.skipIf(noBrowser)("the library's console pages", () => {
  let service, browser, user: LibraryUser;

  beforeAll(async () => {
    [service, browser] = await Promise.all([serveLibrary('sqlite'), launchBrowser()]);
    user = await libraryUser(service, 'editor');
  });
  afterAll(() => Promise.all([browser.close(), service.stop()]));

  test('a photo that is stored on its side is listed with its upright size', async () => {
    const photographer = await libraryUser(service, 'photographer');
    await photographer.upload(
      '/tall.jpg',
      await picture('red', 400, 200).withMetadata({ orientation: 6 }).jpeg().toBuffer(),
    );
    await photographer.settled('/tall.jpg');
    const page = await openPage(browser);
    await signIn(page, service, 'photographer', '#/assets');
    expect(await page.locator('.asset-tile').innerText()).toContain('200 × 400');
  });

  test('a profile is edited, a dropped file is processed, found, described and restored', async () => {
    const page = await openPage(browser);
    const press = (label: string) => page.getByRole('button', { name: label, exact: true }).click();
    const fill = (label: string, text: string) => page.getByLabel(label, { exact: true }).fill(text);
    async function drop(content: Buffer) {
      const dataTransfer = await page.evaluateHandle(
        ([bytes, fileName]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([new Uint8Array(bytes)], fileName));
          return transfer;
        },
        [[...content], name],
      );
      await page.locator('.drop-zone').dispatchEvent('drop', { dataTransfer });
    }

    await signIn(page, service, 'editor', '#/profiles?new=1');
    await fill('Name', 'web');
    await fill('Rendition name', 'small.webp');
    await fill('Width', 'wide');
    await press('Save profile');
    expect(await page.getByRole('alert').innerText()).toContain('renditions[0].width');
    expect(await accessibilityFaults(page)).toEqual([]);
    await fill('Width', '64');
    await fill('Include types', 'picture/png');
    await press('Save profile');
    await page.getByText('no known type matches picture/png').waitFor();
    await fill('Include types', '*.png');
    await press('Save profile');
    await page.getByRole('link', { name: 'web', exact: true }).waitFor();

    await page.getByRole('link', { name: 'Assets', exact: true }).click();
    await press('New folder');
    await fill('Name', 'Été');
    await page.getByLabel('Processing profile').selectOption({ label: 'web' });
    await press('Create');
    await page.getByRole('link', { name: /Été/ }).click();
    await page.getByText('Profile: web').waitFor();
    await drop(red);
    await page.waitForFunction(() => document.querySelector('.asset-tile img')?.naturalWidth === 319);
    expect(await accessibilityFaults(page)).toEqual([]);
    await drop(blue);
    await expect.poll(async () => (await user.download(`/Été/${name}`)).equals(blue), { timeout: 60_000 }).toBe(true);

    await fill('Search this folder', 'nothing');
    await page.getByText('Nothing matches').waitFor();
    await fill('Search this folder', 'cafe');
    await page.getByRole('link', { name: /<b>Café #1 100%\ufffd\.png/ }).click();
    await page.getByRole('heading', { name: '<b>Café #1 100%\ufffd.png' }).waitFor();
    await page.getByText('image/webp · 64 × 32').waitFor();
    await press('Add property');
    await fill('Name', 'dc:title');
    await fill('Value', '<i>Blue');
    await press('Save');
    await page.getByRole('cell', { name: '<i>Blue' }).waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);

    await press('Restore version 1');
    await page.getByText('Version 2').waitFor();
    expect(await user.download(`/Été/${name}`)).toEqual(red);

    await press('Start a workflow');
    expect(await page.getByRole('dialog').getByRole('textbox').first().inputValue()).toBe(`/content/dam/Été/${name}`);
    await page.goBack();
    await page.getByText('Version 2').waitFor();

    await page.setViewportSize({ width: 360, height: 700 });
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await accessibilityFaults(page)).toEqual([]);
    await page.getByRole('link', { name: 'Été', exact: true }).click();
    await press('Reprocess');
    await press('Reprocess all');
    await page.getByText('Reprocessed 1 of 1 asset.').waitFor();
    expect(await accessibilityFaults(page)).toEqual([]);
    await press('Delete');
    await press('Delete for good');
    await page.getByText('Nothing here yet').waitFor();
  });
});
