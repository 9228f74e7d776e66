import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { blue, expectColour, flat, green, pixelsOf, quadrants, red } from '../../../test/support/pictures.js';
import { has, refusal, runImageWorker, saved } from '../../../test/support/pictures.js';
import { fileOf } from '../../../test/support/run-worker.js';
import { isPlain } from './plain.js';

const svg = (body, root = 'width="100" height="100"') =>
  `<svg xmlns="http://www.w3.org/2000/svg" ${root}>${body}</svg>`;
const square = (attributes = '') => `<rect width="100" height="100" ${attributes}/>`;
const dataUrl = (type, bytes) => `data:${type};base64,${Buffer.from(bytes).toString('base64')}`;
const image = (href) => `<image width="100" height="100" preserveAspectRatio="none" href="${href}"/>`;

async function drawn(markup, instructions = {}) {
  const [result] = await runImageWorker(await saved(markup), [{ fmt: 'png', ...instructions }]);
  const pixels = await pixelsOf(fileOf(result).path);
  const inked = Array.from({ length: pixels.width * pixels.height }, (_, n) => n).filter(
    (n) => pixels.data[4 * n + 3] > 128,
  );
  const [xs, ys] = [inked.map((n) => n % pixels.width), inked.map((n) => Math.floor(n / pixels.width))];
  const box = [Math.min(...xs), Math.min(...ys), Math.max(...xs) + 1, Math.max(...ys) + 1];
  return { ...pixels, box, codes: (result.warnings ?? []).map(({ code }) => code) };
}

// In this font "o" is a filled box, so its place can be read from the pixels.
const fontCase = readFileSync(
  join(import.meta.dirname, '../../../test/fixtures/cases/svg-embedded-font-a.svg'),
  'utf8',
);
const trueType = Buffer.from(/base64,([^)]+)/.exec(fontCase)[1], 'base64');
const fontFace = (bytes = trueType) =>
  `<style>@font-face{font-family:Boxes;src:url(${dataUrl('font/ttf', bytes)})}</style>`;
const tables = Array.from({ length: trueType.readUInt16BE(4) }, (_, n) => {
  const [offset, length] = [trueType.readUInt32BE(20 + 16 * n), trueType.readUInt32BE(24 + 16 * n)];
  return { name: trueType.subarray(12 + 16 * n, 16 + 16 * n), data: trueType.subarray(offset, offset + length) };
});
const words = (...values) => Buffer.from(new Uint32Array(values).buffer).swap32();

function woff() {
  let offset = 44 + 20 * tables.length;
  const stored = tables.map(({ data }) => [data, deflateSync(data)].sort((a, b) => a.length - b.length)[0]);
  const entries = tables.flatMap(({ name, data }, n) => {
    offset += stored[n].length;
    return [name, words(offset - stored[n].length, stored[n].length, data.length, 0)];
  });
  const header = words(0x774f4646, 0x10000, offset, tables.length << 16, 0, 0, 0, 0, 0, 0, 0);
  return Buffer.concat([header, ...entries, ...stored]);
}

function woff2() {
  const base128 = (n) => (n < 128 ? [n] : [128 | (n >> 7), n & 127]);
  const entries = Buffer.concat(
    tables.map(({ name, data }) => Buffer.from([/glyf|loca/.test(name) ? 255 : 63, ...name, ...base128(data.length)])),
  );
  const packed = brotliCompressSync(Buffer.concat(tables.map(({ data }) => data)));
  const length = Math.ceil((48 + entries.length + packed.length) / 4) * 4;
  const header = words(
    0x774f4632,
    0x10000,
    length,
    tables.length << 16,
    trueType.length,
    packed.length,
    0,
    0,
    0,
    0,
    0,
    0,
  );
  return Buffer.concat([header, entries, packed], length);
}

describe('CSS', () => {
  const sheet = (css, body = square('class="a"')) => `<style>${css}</style>${body}`;
  test.each([
    ['a variable in an attribute', `<g style="--c:#00f">${square('fill="var(--c)"')}</g>`],
    ['nested fallbacks', square('style="fill:var(--x, var(--y, rgb(0, 0, 255)))"')],
    ['a variable of variables', sheet(':root{--c:hsl(var(--h) 100% 50%);--h:240deg}.a{fill:var(--c)}')],
    ['variables in a circle', sheet('.a{--p:var(--q);--q:var(--p);fill:var(--p,blue)}')],
    ['an unset variable', `<g fill="blue">${square('fill="red" style="fill:var(--x)"')}</g>`],
    [
      'a variable through use',
      `<symbol id="s">${square('fill="var(--c,red)"')}</symbol><use href="#s" style="--c:blue"/>`,
    ],
    ['specificity', sheet('svg rect.a{fill:blue}.a{fill:red}:where(.a){fill:red}')],
    ['!important', sheet('rect{fill:blue!important}.a:hover{fill:red!important}', square('style="fill:red"'))],
    [
      'light mode',
      sheet('@media screen and (min-width:50px){.a{fill:blue}}@media (prefers-color-scheme:dark){.a{fill:red}}'),
    ],
    ['nested rules and layers', sheet('svg{&amp;>.a{fill:red} rect.a{fill:blue}}@layer base{svg rect.a{fill:red}}')],
    ['a dark colour scheme', `<g style="color-scheme:dark">${square('fill="light-dark(red, blue)"')}</g>`],
    ['an invalid later value', sheet('@media all{.a{fill:blue;fill:nonsense}}')],
  ])('%s', async (_, body) => {
    const { centre, codes } = await drawn(svg(body));
    expect([centre, codes]).toEqual([[0, 0, 255, 255], []]);
  });

  test.each([
    ['rgb(10 20 30 / 50%)', [10, 20, 30, 128]],
    ['hsl(120deg 100% 25%)', [0, 128, 0, 255]],
    ['oklch(0.628 0.2577 29.23)', [255, 0, 0, 255]],
    ['lab(50 0 0)', [119, 119, 119, 255]],
    ['color(display-p3 0 1 0)', [0, 255, 0, 255]],
    ['color-mix(in srgb, currentColor 25%, blue)', [64, 0, 191, 255]],
    ['rgb(from red g r b)', [0, 255, 0, 255]],
  ])('the colour %s', async (colour, expected) => {
    expectColour((await drawn(svg(square(`color="red" fill="${colour}"`)))).centre, expected, 2);
  });

  test.each([
    ['transform:rotate(0.25turn);transform-origin:center', [80, 10, 90, 50]],
    ['transform:scale(.5, 3);transform-box:fill-box;transform-origin:right top', [30, 10, 50, 40]],
    ['translate:50% calc(1em + 4px)', [60, 30, 100, 40]],
  ])('%s', async (style, box) => {
    expect((await drawn(svg(`<rect x="10" y="10" width="40" height="10" style="${style}"/>`))).box).toEqual(box);
  });

  test.each([
    ['width="0.5in" height="30pt"', [0, 0, 48, 40]],
    ['width="2em" height="1rem"', [0, 0, 32, 16]],
  ])('a shape with %s', async (sides, box) => {
    expect((await drawn(svg(`<rect ${sides}/>`))).box).toEqual(box);
  });

  test('filter functions work in sRGB', async () => {
    expectColour((await drawn(svg(square('fill="#fff" filter="invert(80%)"')))).centre, [51, 51, 51], 2);
  });

  test('pathLength scales dashes', async () => {
    const line = '<path d="M0 50H100" stroke="red" stroke-width="2" pathLength="4" stroke-dasharray="1 4"/>';
    expect((await drawn(svg(line))).box).toEqual([0, 49, 25, 51]);
  });
});

describe('the root', () => {
  test.each([
    ['width="1in" height="36pt"', [96, 48]],
    ['width="25.4mm" viewBox="0 0 2 1"', [96, 48]],
    ['width="4em" height="2em"', [64, 32]],
    ['width="100%" viewBox="0 0 40 30"', [40, 30]],
    ['style="width:50px;height:20px"', [50, 20]],
    ['', [30, 40]],
    ['style="background:red"', [30, 40]],
  ])('with [%s] has its size', async (root, size) => {
    const { width, height } = await drawn(svg('<rect x="20" y="20" width="10" height="20"/>', root));
    expect([width, height]).toEqual(size);
  });

  test('is mirrored about its centre', async () => {
    const root = 'width="100" height="100" viewBox="10 10 10 10" transform="scale(-1 1)"';
    expect((await drawn(svg('<rect x="10" y="10" width="2" height="3"/>', root))).box).toEqual([80, 0, 100, 30]);
  });

  test('an inch is an inch at any resolution', async () => {
    expect((await drawn(svg('', 'width="1in" height="1in"'), { convertToDpi: 300 })).width).toBe(300);
  });

  test('a background covers the bars beside the view box', async () => {
    const { at } = await drawn(svg('<style>svg{background:#00f}</style>', 'width="90" height="10" viewBox="5 5 1 1"'));
    expectColour([at(0, 0), at(89, 9)], Array(2).fill([0, 0, 255, 255]), 0);
  });
});

describe('images', () => {
  test.each(['webp', 'avif', 'gif', 'tiff', 'jpeg'])('a %s that is called a PNG', async (format) => {
    const { centre, codes } = await drawn(
      svg(image(dataUrl('image/png', await flat(green).toFormat(format).toBuffer()))),
    );
    expectColour(centre, green, 8);
    expect(codes).toEqual([]);
  });

  test('a photo is upright and in its own colours', async () => {
    const photo = quadrants(64, 64, [red, green, blue, red]).withMetadata({ orientation: 6 }).withIccProfile('p3');
    const { corners } = await drawn(svg(image(dataUrl('image/jpeg', await photo.jpeg().toBuffer()))));
    expectColour(corners, [blue, red, red, green], 8);
  });

  test('an image with one side keeps its shape', async () => {
    const href = dataUrl('image/png', await flat(red, 20, 10).png().toBuffer());
    expect((await drawn(svg(`<image width="80" href="${href}"/>`))).box).toEqual([0, 0, 80, 40]);
  });

  test('an SVG within an SVG is rewritten too', async () => {
    const inner = `data:image/svg+xml,${encodeURIComponent(svg(square('fill="var(--c, blue)"')))}`;
    expect((await drawn(svg(image(inner)))).centre).toEqual([0, 0, 255, 255]);
  });
});

describe('text', () => {
  const text = (attributes, content = 'o', font = fontFace()) =>
    drawn(svg(`${font}<text font-family="Boxes" font-size="20" ${attributes}>${content}</text>`));

  test.each([
    ['WOFF', woff],
    ['WOFF2', woff2],
  ])('a %s font draws as its TrueType file does', async (_, pack) => {
    const [packed, plain] = [await text('y="50"', 'o', fontFace(pack())), await text('y="50"')];
    expect([packed.data.equals(plain.data), packed.codes]).toEqual([true, []]);
  });

  test('an embedded font does not outlive its file', async () => {
    const [own, later] = [await text('y="50"'), await text('y="50"', 'o', '')];
    expect(later.data.equals(own.data)).toBe(false);
  });

  test('each letter takes its own position', async () => {
    const [one, two] = [await text('x="10" y="30"'), await text('x="10 60" y="30 70"', 'oo')];
    expect(two.box).toEqual([one.box[0], one.box[1], one.box[2] + 50, one.box[3] + 40]);
  });

  test('a path turns and places its letters', async () => {
    const [left, top, right, bottom] = (await text('x="50" y="50" text-anchor="middle"')).box;
    const onPath = '<textPath href="#p" startOffset="50%">o</textPath>';
    const { box } = await text('text-anchor="middle"', onPath, `${fontFace()}<path id="p" d="M50 0V100" fill="none"/>`);
    expectColour(box, [100 - bottom, left, 100 - top, right], 1);
  });

  test('an outlined text clips', async () => {
    const clip = `<clipPath id="c"><text y="50" font-family="Boxes" font-size="20">o</text></clipPath>`;
    expect((await drawn(svg(fontFace() + clip + square('clip-path="url(#c)"')))).box).toEqual(
      (await text('y="50"')).box,
    );
  });
});

describe('labels', () => {
  const div = (style, content) => `<div xmlns="http://www.w3.org/1999/xhtml" style="${style}">${content}</div>`;
  const label = (content, attributes = 'width="100" height="100"') =>
    drawn(svg(`${fontFace()}<foreignObject ${attributes} style="font:10px/20px Boxes">${content}</foreignObject>`));

  test("draw.io's label is centred on its point, and its fallback text is not drawn", async () => {
    const flex = 'display:flex;align-items:unsafe center;justify-content:unsafe center;width:2px;height:2px';
    const inner = div(
      'font-size:0;text-align:center',
      div('display:inline-block;width:20px;height:10px;background:red', ''),
    );
    const html = div(`${flex};padding-top:39px;margin-left:59px`, inner);
    const object = `<foreignObject width="100%" height="100%" style="overflow:visible" requiredFeatures="x">${html}</foreignObject>`;
    const { box, codes } = await drawn(svg(`<switch>${object}<text y="90">Fallback</text></switch>`));
    expect([box, codes]).toEqual([[50, 35, 70, 45], []]);
  });

  test('lines wrap, break and take their colour', async () => {
    const [one, three] = [await label(div('', 'o')), await label(div('width:12px;color:blue', 'o o<br/>o'))];
    expect(three.box).toEqual([...one.box.slice(0, 3), one.box[3] + 40]);
    expect(three.at(one.box[0] + 2, one.box[1] + 2)).toEqual([0, 0, 255, 255]);
  });

  test('a table shares its width, and the object clips it', async () => {
    const row = '<tr><td style="width:30px;height:200px"/><td style="width:20px;background:red"/></tr>';
    const { box } = await label(
      div('', `<table cellspacing="0" cellpadding="0">${row}</table>`),
      'width="90" height="40"',
    );
    expect(box).toEqual([30, 0, 50, 40]);
  });
});

describe('warnings', () => {
  test('name a linked image without its password or signature', async () => {
    const path = await saved(
      `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">${image('//u:p@cdn.invalid/a.png?sig=S')}</svg>`,
    );
    const [{ warnings }] = await runImageWorker(path, [{ fmt: 'png' }]);
    expect(warnings[0].message).toBe('The SVG links to the image //cdn.invalid/a.png, which was not loaded');
  });

  const text = (family, content = 'a') => `<text y="20" font-family="${family}">${content}</text>`;
  const html = (content) =>
    `<foreignObject width="9" height="9"><p xmlns="http://www.w3.org/1999/xhtml">${content}</p></foreignObject>`;
  test.each([
    ['a linked image', image('photo.png'), ['ExternalResourceSkipped']],
    ['a linked symbol', '<use href="icons.svg#a"/>', ['ExternalResourceSkipped']],
    ['an imported sheet', '<style>@import url(a.css);</style>', ['ExternalResourceSkipped']],
    ['a linked font that no text uses', '<style>@font-face{font-family:F;src:url(f.woff)}</style>', []],
    ['a hyperlink', `<a href="page.html">${square()}</a>`, []],
    ['a missing font with a generic one after it', text('No Such Font, serif'), []],
    ['a missing font in an unused symbol', `<symbol>${text('No Such Font')}</symbol>`, []],
    ['a damaged image', image(dataUrl('image/png', 'not a picture')), ['FeatureNotDrawn']],
    ['a frame in a label', html('<iframe/>'), ['FeatureNotDrawn']],
    ['a CSS shape', square('style="clip-path:circle(40%)"'), ['FeatureNotDrawn']],
    ['an animation', '<rect><animate attributeName="x" to="9" dur="1s"/></rect>', ['AnimationDropped']],
  ])('%s', async (_, body, codes) => {
    expect((await drawn(svg(body))).codes).toEqual(codes);
  });

  test.runIf(has('fc-list')).each([
    [
      'a linked font',
      `<style>@font-face{font-family:F;src:url(f.woff)}</style>${text('F')}`,
      ['ExternalResourceSkipped'],
    ],
    ['a missing font', text('No Such Font'), ['FontMissing']],
    ['a damaged font', fontFace(Buffer.from('wOF2 damaged')) + text('Boxes'), ['FontMissing']],
    ['a missing glyph', text('serif', '\u{10FFF0}'), ['GlyphMissing']],
    ['a missing glyph in a label', html('a\u{10FFF0}'), ['GlyphMissing']],
  ])('%s', async (_, body, codes) => {
    expect((await drawn(svg(body))).codes).toEqual(codes);
  });
});

describe('limits', () => {
  test('entities that multiply are refused', async () => {
    const entities = Array.from({ length: 9 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join('');
    const source = await saved(`<!DOCTYPE svg [<!ENTITY e0 "text">${entities}]>${svg('<text>&e9;</text>')}`);
    expect(await refusal(source)).toMatch(/^Source(Corrupt|Unsupported)/);
  });

  test('variables that multiply are unset', async () => {
    const doubling = Array.from({ length: 60 }, (_, n) => `--v${n + 1}:var(--v${n}) var(--v${n})`).join(';');
    expect((await drawn(svg(square(`style="--v0:a;${doubling};fill:var(--v60,blue)"`)))).centre).toEqual([
      0, 0, 255, 255,
    ]);
  });

  test('a use of itself ends', async () => {
    expect((await drawn(svg(`<g id="a">${square('fill="var(--c,blue)"')}<use href="#a"/></g>`))).centre[2]).toBe(255);
  });

  test('past a limit of the rewriting, the file is drawn as written, with a warning', async () => {
    const sheet = `<style>@media all{${'a'.repeat(8000)}{${'b'.repeat(8000)} &amp;{fill:red}}}</style>`;
    const { centre, codes } = await drawn(svg(sheet + square('fill="blue"')));
    expect([centre, codes]).toEqual([[0, 0, 255, 255], ['FeatureNotDrawn']]);
  });
});

test("an editor's plain export needs no rewriting", () => {
  const body = `<!-- Made with an editor (version 1) --><style>.a{fill:url(#g);stroke-width:2}.b{fill:rgb(1, 2, 3)}</style>
    <g transform="translate(1 2) scale(2)" style="enable-background:new"><path class="a" d="M0 0h9"/><use href="#p"/></g>`;
  expect(isPlain(svg(body))).toBe(true);
});
