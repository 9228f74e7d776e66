import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { barFont, barFontCollection, onlyFonts } from '../../../test/support/fonts.js';
import { cidFont, pdfPage, simpleFont, stream, utf16 } from '../../../test/support/pdf-page.js';
import { has, pixelsOf, runImageWorker } from '../../../test/support/pictures.js';
import { fileOf } from '../../../test/support/run-worker.js';

const configuration = onlyFonts({
  'brand.ttf': barFont({ family: 'Brand Sans', characters: 'A', height: 0.1 }),
  'brand-bold.ttf': barFont({ family: 'Brand Sans', characters: 'A', height: 0.2, bold: true }),
  'carlito.ttf': barFont({ family: 'Carlito', characters: 'A', height: 0.3 }),
  'cyrillic.ttf': barFont({ family: 'Other', characters: 'AЖ', height: 0.4 }),
  'cjk.ttc': barFontCollection(
    { family: 'Noto Sans CJK JP', characters: '写', height: 0.5 },
    { family: 'Noto Sans CJK SC', characters: '写', height: 0.6 },
  ),
});
beforeEach(() => void vi.stubEnv('FONTCONFIG_FILE', configuration));
afterEach(() => void vi.unstubAllEnvs());

/** `bars` has the height of the ink at the left of each of the first three glyphs' places, in hundredths of an em. */
async function drawn(path: string) {
  const [result] = await runImageWorker(path, [{ fmt: 'png' }]);
  const { at, data } = await pixelsOf(fileOf(result).path);
  const heights = [20, 220, 420].map(
    (x) => Array.from({ length: 300 }, (_, y) => at(x, y)[0]).filter((it) => it < 128).length,
  );
  // Hinting may move an edge by a pixel.
  const bars = heights.map((height) => Math.round(height / 5) * 5);
  const warnings = (result.ok && result.warnings) || [];
  return { bars, hasInk: data.includes(0), codes: warnings.map(({ code }) => code), warnings };
}

/** Draws a text of 100 points in each font, 200 points apart. */
function withFonts(texts: [font: string, text: string][], { mode = 0, objects = [] as string[] } = {}) {
  const content = texts.map(([, text], at) => `BT /F${at} 100 Tf ${mode} Tr ${at * 200} 100 Td ${text} Tj ET`);
  const resources = `/Font<<${texts.map(([font], at) => `/F${at}${font}`).join('')}>>`;
  return drawn(pdfPage(content.join('\n'), { resources, objects }));
}

const cyrillic = (name: string) => simpleFont(name, '/Encoding<</Differences[66/afii10024]>>');
const japanese = cidFont('MS-Gothic', 'UniJIS-UTF16-H', 'Japan1');

test.each(['Helvetica', 'ArialMT', 'Arial,Bold', 'TimesNewRomanPS-BoldItalicMT', 'Times-Roman', 'CourierNewPSMT'])(
  '%s is drawn without a warning',
  async (name) => {
    expect(await withFonts([[simpleFont(name), '(A\xe9\x80)']])).toMatchObject({ hasInk: true, codes: [] });
  },
);

test('Symbol, ZapfDingbats, Type 3 fonts and invisible text need no installed font', async () => {
  const type1 = (name) => `<</Type/Font/Subtype/Type1/BaseFont/${name}>>`;
  const type3 = `<</Type/Font/Subtype/Type3/FontBBox[0 0 1 1]/FontMatrix[1 0 0 1 0 0]/FirstChar 65/LastChar 65
    /Widths[1]/Encoding<</Differences[65/g]>>/CharProcs<</g 5 0 R>>>>`;
  const fonts = [type1('Symbol'), type1('ZapfDingbats'), type3];
  const objects = [stream('1 0 d0 0 0 1 1 re f')];
  expect(
    await withFonts(
      fonts.map((font) => [font, '(A)']),
      { objects },
    ),
  ).toMatchObject({ hasInk: true, codes: [] });
  expect((await withFonts([[japanese, utf16('真')]], { mode: 3 })).codes).toEqual([]);
});

test('a font that is not installed gets a stand-in, and is named', async () => {
  const { hasInk, warnings } = await withFonts([[simpleFont('ABCDEF+Frutiger-Light'), '(A)']]);
  expect(hasInk).toBe(true);
  expect(warnings).toEqual([{ code: 'FontMissing', message: expect.stringMatching(/: Frutiger-Light$/) }]);
});

test('characters that no font has are named', async () => {
  const { codes, warnings } = await withFonts([[japanese, utf16('真')]]);
  expect(codes).toEqual(['FontMissing', 'GlyphMissing']);
  expect(warnings[1].message).toContain('真 (U+771F)');
});

test("codes that are places in a font's own file cannot be drawn without it", async () => {
  expect((await withFonts([[cidFont('ArialMT', 'Identity-H', 'Identity'), '<00240025>']])).codes).toEqual([
    'GlyphMissing',
  ]);
});

test('without fontconfig, text that is left out is still warned of', async () => {
  vi.stubEnv('PATH', '').stubEnv('FONTCONFIG_FILE', 'another');
  expect(await withFonts([[cyrillic('ArialMT'), '(B)']])).toMatchObject({ hasInk: false, codes: ['GlyphMissing'] });
});

describe.runIf(has('fc-list'))('an installed font', () => {
  test.each([
    ['BrandSans-Regular', 'BrandSans-Bold'],
    ['BrandSans', 'BrandSans,Bold'],
    ['Brand#20Sans', 'Brand#20Sans#20Bold'],
    ['ABCDEF+BrandSans', 'GHIJKL+BrandSans-BoldMT'],
  ])('draws %s and %s, and one with the same metrics draws Calibri', async (...names) => {
    const result = await withFonts([...names, 'Calibri'].map((name) => [simpleFont(name), '(A)']));
    expect(result).toMatchObject({ bars: [10, 20, 30], codes: [] });
  });

  test('draws what a standard font has beyond Latin, without a warning', async () => {
    expect(await withFonts([[cyrillic('ArialMT'), '(B)']])).toMatchObject({ bars: [40, 0, 0], codes: [] });
    expect(await withFonts([[cyrillic('Verdana'), '(B)']])).toMatchObject({ bars: [40, 0, 0], codes: ['FontMissing'] });
  });

  test("stands in for a CJK font, in the forms of the font's language", async () => {
    const chinese = cidFont('STSong-Light', 'UniGB-UTF16-H', 'GB1');
    const result = await withFonts([japanese, chinese].map((font) => [font, utf16('写')]));
    expect(result).toMatchObject({ bars: [50, 60, 0], codes: ['FontMissing'] });
  });

  test('for CJK leaves the Latin letters that it lacks to the built-in font', async () => {
    const { bars, codes } = await withFonts([utf16('写'), utf16('W写')].map((text) => [japanese, text]));
    expect([bars[0], bars[1] > 0, codes]).toEqual([50, true, ['FontMissing']]);
  });

  test.each([
    ['Ж', [], true],
    ['写', [], true],
    ['真', ['GlyphMissing'], false],
  ])('draws the value %s of a field that stores no appearance, or warns', async (value, codes, hasInk) => {
    const field = `<</Subtype/Widget/FT/Tx/T(a)/V${utf16(`\ufeff${value}`)}/F 4/Rect[0 100 200 200]/DA(/Helv 50 Tf 0 g)>>`;
    const catalog = `/AcroForm<</Fields[5 0 R]/NeedAppearances true/DR<</Font<</Helv${simpleFont('Helvetica')}>>>>>>`;
    expect(await drawn(pdfPage('', { page: '/Annots[5 0 R]', catalog, objects: [field] }))).toMatchObject({
      codes,
      hasInk,
    });
  });

  test("draws a form field's value", async () => {
    const field = `<</Subtype/Widget/FT/Tx/T(a)/V<feff0416>/F 4/Rect[0 100 200 200]/AP<</N 6 0 R>>>>`;
    const entries = `/Subtype/Form/BBox[0 0 200 100]/Resources<</Font<</F${cyrillic('ArialMT')}>>>>`;
    const objects = [field, stream('BT /F 100 Tf (B) Tj ET', entries)];
    const path = pdfPage('', { page: '/Annots[5 0 R]', catalog: '/AcroForm<</Fields[5 0 R]>>', objects });
    expect(await drawn(path)).toMatchObject({ bars: [40, 0, 0], codes: [] });
  });
});
