import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ZipFile } from 'yazl';
import { startServer } from '../../test/support/http-server.js';
import { flat, has, pixelsOf, refusal, rendered, runImageWorker, saved } from '../../test/support/pictures.js';
import { fileOf } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { installedFonts } from '../media/fonts/index.js';

function zipped(entries) {
  const zip = new ZipFile();
  for (const [name, content] of Object.entries(entries)) zip.addBuffer(Buffer.from(content), name, { compress: false });
  zip.end();
  return buffer(zip.outputStream).then((bytes) => saved(bytes));
}

function openDocument(kind, body, styles = '') {
  const mimetype = `application/vnd.oasis.opendocument.${kind}`;
  const odf = (name, suffix = '') => `xmlns:${name}="urn:oasis:names:tc:opendocument:xmlns:${suffix || name}:1.0"`;
  const namespaces = [odf('office'), odf('text'), odf('table'), odf('draw', 'drawing'), odf('svg', 'svg-compatible')];
  namespaces.push(odf('style'), odf('presentation'), odf('fo', 'xsl-fo-compatible'));
  const entry = (path, type) => `<manifest:file-entry manifest:full-path="${path}" manifest:media-type="${type}"/>`;
  return zipped({
    mimetype,
    'content.xml': `<?xml version="1.0"?><office:document-content ${namespaces.join(' ')} xmlns:xlink="http://www.w3.org/1999/xlink"
      xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2">
      <office:automatic-styles>${styles}</office:automatic-styles><office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    'META-INF/manifest.xml': `<manifest:manifest ${odf('manifest')}>${entry('/', mimetype)}${entry('content.xml', 'text/xml')}</manifest:manifest>`,
  });
}

function wordDocument(links) {
  const ooxml = 'http://schemas.openxmlformats.org';
  const relationships = (items) =>
    `<Relationships xmlns="${ooxml}/package/2006/relationships">${items}</Relationships>`;
  const relationship = (id, type, target, mode = 'External') =>
    `<Relationship Id="${id}" Type="${ooxml}/officeDocument/2006/relationships/${type}" Target="${target}" TargetMode="${mode}"/>`;
  const extent = 'cx="900000" cy="900000"';
  const pictures = (id) => `<w:r><w:drawing><wp:inline><wp:extent ${extent}/><wp:docPr id="1" name="a"/><a:graphic>
    <a:graphicData uri="${ooxml}/drawingml/2006/picture"><pic:pic><pic:blipFill><a:blip r:link="${id}"/></pic:blipFill>
    <pic:spPr><a:xfrm><a:ext ${extent}/></a:xfrm><a:prstGeom prst="rect"/></pic:spPr></pic:pic></a:graphicData></a:graphic></wp:inline></w:drawing></w:r>
    <w:r><w:pict><v:shape style="width:70pt;height:70pt"><v:imagedata r:id="${id}"/></v:shape></w:pict></w:r>`;
  return zipped({
    '[Content_Types].xml': `<Types xmlns="${ooxml}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      <Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>`,
    '_rels/.rels': relationships(relationship('r', 'officeDocument', 'word/document.xml', 'Internal')),
    'word/_rels/document.xml.rels': relationships(
      links.map((link, at) => relationship(`r${at}`, 'image', link)).join(''),
    ),
    'word/document.xml': `<w:document xmlns:w="${ooxml}/wordprocessingml/2006/main" xmlns:r="${ooxml}/officeDocument/2006/relationships"
      xmlns:wp="${ooxml}/drawingml/2006/wordprocessingDrawing" xmlns:a="${ooxml}/drawingml/2006/main" xmlns:v="urn:schemas-microsoft-com:vml"
      xmlns:pic="${ooxml}/drawingml/2006/picture"><w:body><w:p>${links.map((_, at) => pictures(`r${at}`)).join('')}</w:p></w:body></w:document>`,
  });
}

const count = ({ data }, isCounted) =>
  data.filter((_, at) => at % 4 === 0 && isCounted(data[at], data[at + 1], data[at + 2])).length;
const isInk = (r, g, b) => r + g + b < 400;

describe.runIf(has('soffice'))('LibreOffice', () => {
  test.runIf(hasSamples)('draws the pages of a document', async () => {
    const renditions = [
      { fmt: 'png', width: 600 },
      { fmt: 'png', width: 600, page: 2 },
      { fmt: 'png', page: 9 },
    ];
    const [first, second, missing] = await runImageWorker(sample('documents/lorem-ipsum.docx'), renditions);
    const inks = [await pixelsOf(fileOf(first).path), await pixelsOf(fileOf(second).path)].map((page) =>
      count(page, isInk),
    );
    expect(inks[0]).toBeGreaterThan(inks[1]);
    expect(inks[1]).toBeGreaterThan(500);
    expect(missing.errorMessage).toMatch(/page: 9 .* only 2/);
  });

  test.runIf(hasSamples)('draws a slide, and refuses a cut-off file', async () => {
    const slide = await rendered(sample('documents/slides.pptx'), { width: 400 });
    expect([slide.size, count(slide, isInk) > 500]).toEqual([[400, 300], true]);
    const cut = await saved(readFileSync(sample('documents/slides.pptx')).subarray(0, 20_000));
    expect(await refusal(cut, {}, { source: { name: 'slides.pptx' } })).toMatch(/^SourceCorrupt/);
  });

  describe('hidden slides', () => {
    const hidden = `<style:style style:name="hidden" style:family="drawing-page">
      <style:drawing-page-properties presentation:visibility="hidden"/></style:style>`;
    /** The slide at place n has a square that is n cm wide. */
    const slide = (style, at) =>
      `<draw:page draw:style-name="${style}"><draw:rect svg:x="1cm" svg:y="1cm" svg:width="${at + 1}cm" svg:height="${at + 1}cm"/></draw:page>`;
    const deck = (...styles) => openDocument('presentation', styles.map(slide).join(''), hidden);
    const squareOf = async (result) =>
      Math.round(Math.sqrt(count(await pixelsOf(fileOf(result).path), (r) => r < 200)) / (72 / 2.54));

    test('are not pages', async () => {
      const source = await deck('hidden', 'shown', 'hidden', 'hidden', 'shown', 'shown');
      const pages = await runImageWorker(source, [{ fmt: 'png' }, { fmt: 'png', page: 2 }]);
      expect(await Promise.all(pages.map(squareOf))).toEqual([2, 5]);
      const [facts] = await runImageWorker(source, [{ fmt: 'json' }]);
      expect(JSON.parse(readFileSync(fileOf(facts).path, 'utf8')).pages).toBe(3);
    });

    test('are named as the cause when there are no others', async () => {
      expect(await refusal(await deck('hidden'))).toMatch(/^SourceUnsupported: .*slides are hidden/);
    });
  });

  test('warns of a character that no font has, on its page alone', async () => {
    const fonts = await installedFonts();
    // These are of scripts that few fonts have: Tangut, Nushu, Khitan and Toto.
    const [rare] = fonts.missingCharacters('\u{17000}\u{1b170}\u{18b00}\u{1e290}');
    const style = `<style:style style:name="next" style:family="paragraph"><style:paragraph-properties fo:break-before="page"/></style:style>`;
    const body = `<text:p>Grüße, Привет</text:p><text:p text:style-name="next">A ${rare ?? ''}</text:p>`;
    const [first, second] = await runImageWorker(await openDocument('text', body, style), [
      { fmt: 'png' },
      { fmt: 'png', page: 2 },
    ]);
    expect([first.ok, first.warnings]).toEqual([true, undefined]);
    expect(second.warnings).toEqual(rare && [{ code: 'GlyphMissing', message: expect.stringContaining(rare) }]);
  });

  test.each(['text', 'spreadsheet', 'presentation', 'docx'])('follows no link from a %s', async (kind) => {
    const magenta = await flat([255, 0, 255]).png().toBuffer();
    const server = await startServer((_request, response) => response.end(magenta));
    const pictures = [`file://${await saved(magenta, 'a.png')}`, `${server.url}/picture.png`];
    const texts = [
      `file://${await saved('<body bgcolor="#f0f"><p style="background:#f0f">Private</p>', 'a.html')}`,
      `${server.url}/text.html`,
    ];
    const frame = (content) =>
      `<draw:frame svg:width="3cm" svg:height="3cm" text:anchor-type="as-char">${content}</draw:frame>`;
    const frames = [
      ...pictures.map((href) => frame(`<draw:image xlink:href="${href}"/>`)),
      ...texts.flatMap((href) => [
        frame(`<draw:object xlink:href="${href}"/>`),
        frame(`<draw:floating-frame xlink:href="${href}"/>`),
      ]),
    ].join('');
    const sections = texts.map(
      (href, at) =>
        `<text:section text:name="s${at}"><text:section-source xlink:href="${href}"/><text:p/></text:section>`,
    );
    const cells = `<table:table-cell table:formula="of:=WEBSERVICE(&quot;${server.url}/formula&quot;)"/>`;
    const bodies = {
      text: `<text:p>${frames}</text:p>${sections.join('')}`,
      spreadsheet: `<table:table><table:shapes>${frames}</table:shapes><table:table-row>${cells}</table:table-row></table:table>`,
      presentation: `<draw:page>${frames}</draw:page>`,
    };
    const source = await (kind === 'docx' ? wordDocument(pictures) : openDocument(kind, bodies[kind]));
    const page = await rendered(source);
    expect(server.requests.map(({ url }) => url)).toEqual([]);
    expect(count(page, (r, g, b) => r > 240 && g < 30 && b > 240)).toBe(0);
  });
});

test('an older Office file is refused, since its links cannot be cut', async () => {
  const compoundFile = Buffer.concat([
    Buffer.from('d0cf11e0a1b11ae1', 'hex'),
    Buffer.from('WordDocument\0', 'utf16le'),
  ]);
  expect(await refusal(await saved(compoundFile))).toMatch(/^SourceUnsupported: .*save it as .docx/);
});

test('without LibreOffice, the failure names what to install', async () => {
  const source = await openDocument('text', '<text:p>Hello</text:p>');
  vi.stubEnv('PATH', '');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await refusal(source)).toMatch(/^SourceUnsupported: LibreOffice .* install libreoffice/);
});
