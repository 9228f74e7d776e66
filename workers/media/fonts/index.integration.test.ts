import { afterEach, describe, expect, test, vi } from 'vitest';
import { barFont, barFontCollection, onlyFonts } from '../../../test/support/fonts.js';
import { has } from '../../../test/support/requirements.js';
import { InstalledFonts, installedFonts } from './index.js';
import { listFonts } from './list.js';

afterEach(() => void vi.unstubAllEnvs());

describe.runIf(has('fc-list'))('the installed fonts', () => {
  const configuration = onlyFonts({
    'sans.ttf': barFont({ family: 'Liberation Sans', characters: 'abe\u0301' }),
    'sans-bold.ttf': barFont({ family: 'Liberation Sans', characters: 'ab', bold: true }),
    'pair.ttc': barFontCollection({ family: 'One', characters: '写' }, { family: 'Two', characters: '写真𠮷' }),
  });
  const fonts = () => (vi.stubEnv('FONTCONFIG_FILE', configuration), installedFonts());

  test('lack a character only if it is visible and cannot be built from parts', async () => {
    expect((await fonts()).missingCharacters('a é\n𠮷\u200d\ufe0f素z素')).toEqual(['素', 'z']);
  });

  test('serve a family by its name, by one with the same metrics, or as a generic one', async () => {
    const installed = await fonts();
    const names = ['liberation sans', 'Arial', 'Helvetica', 'sans-serif', 'Calibri', 'Arial Black'];
    expect(names.map((name) => installed.hasFamily(name))).toEqual([true, true, true, true, false, false]);
    expect(installed.forFamily('Arial')?.path).toMatch(/sans\.ttf$/);
    expect(installed.forFamily('Arial', { bold: true })?.path).toMatch(/sans-bold\.ttf$/);
    expect(installed.forFamily('Arial', {}, '写')).toBeUndefined();
  });

  test('serve a text with the font that has most of it', async () => {
    const installed = await fonts();
    expect(installed.forText('写真素')).toMatchObject({ families: ['Two'], index: 1 });
    expect(installed.forText('素')).toBeUndefined();
  });
});

test('without fontconfig, nothing is called missing and no file is found', async () => {
  vi.stubEnv('PATH', '');
  const fonts = new InstalledFonts(await listFonts());
  expect([fonts.missingCharacters('写'), fonts.hasFamily('Any'), fonts.forText('a')]).toEqual([[], true, undefined]);
});
