// Writes test/fixtures/formats: one small file in each format, so that a machine with no sample files and no optional
// program still tests them all. Pictures show four coloured quadrants, and documents hold the words "Hello formats".
// It needs ImageMagick, heif-enc, ffmpeg and LibreOffice: npx tsx test/support/make-format-fixtures.ts
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { quadrants, upright } from './quadrants.js';

const folder = join(import.meta.dirname, '../fixtures/formats');
const work = mkdtempSync(join(tmpdir(), 'renditor-fixtures-'));
const words = 'Hello formats';
const fixture = (extension: string) => join(folder, `sample.${extension}`);
const write = (extension: string, content: string | Buffer) => writeFileSync(fixture(extension), content);
const run = (command: string, ...args: string[]) => execFileSync(command, args, { stdio: 'pipe' });

/** Each quadrant's colour and its corner in a picture of 48 by 32. */
const tiles = upright.map((colour, index) => ({ colour, x: (index % 2) * 24, y: index < 2 ? 0 : 16 }));

async function pictures() {
  for (const format of ['jpg', 'png', 'gif', 'tif', 'webp', 'avif']) await quadrants(48, 32).toFile(fixture(format));
  for (const format of ['bmp', 'sgi', 'psd', 'psb'])
    run('convert', fixture('png'), '-type', 'TrueColor', fixture(format));
  const large = join(work, 'large.png');
  await quadrants(96, 64).toFile(large);
  run('heif-enc', '-q', '90', '-o', fixture('heic'), large);

  const rectangles = tiles.map(
    ({ colour, x, y }) => `<rect x="${x}" y="${y}" width="24" height="16" fill="rgb(${colour})"/>`,
  );
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="48" height="32">${rectangles.join('')}<text y="2" font-size="2">${words}</text></svg>`;
  write('svg', svg);
  write('svgz', gzipSync(svg));

  const fills = (colourOperator: string, fillOperator: string) =>
    tiles
      .map(
        ({ colour, x, y }) =>
          `${colour.map((it) => (it / 255).toFixed(3)).join(' ')} ${colourOperator} ${x} ${16 - y} 24 16 ${fillOperator}`,
      )
      .join('\n');
  write(
    'eps',
    `%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 48 32\n${fills('setrgbcolor', 'rectfill')}\nshowpage\n%%EOF\n`,
  );
  const drawing = `${fills('rg', 're f')}\nBT /F 2 Tf 0 30 Td (${words}) Tj ET`;
  for (const format of ['pdf', 'ai']) write(format, pdf(drawing));
  write('indd', inDesign(await quadrants(48, 32).jpeg().toBuffer()));
}

function pdf(drawing: string) {
  const font = '<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>';
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Count 1/Kids[3 0 R]>>',
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 48 32]/Resources${font}/Contents 4 0 R>>`,
    `<</Length ${drawing.length}>>\nstream\n${drawing}\nendstream`,
  ];
  let body = '%PDF-1.4\n';
  let table = 'xref\n0 5\n0000000000 65535 f \n';
  for (const [index, object] of objects.entries()) {
    table += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  return `${body}${table}trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n${body.length}\n%%EOF\n`;
}

/** Two master pages and one object, the XMP packet that holds the preview. The layout is in part 3 of XMP's specification. */
function inDesign(preview: Buffer) {
  const master = Buffer.alloc(4096);
  master.write('0606edf5d81d46e5bd31efe7fe74b71d', 'hex');
  master.write('DOCUMENT\x01', 16, 'latin1');
  master.writeUInt32LE(2, 280);
  const packet = Buffer.from(`<?xpacket begin="\uFEFF" id="W5M0MpCehiHzreSzNTczkc9d"?>
<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:xmpGImg="http://ns.adobe.com/xap/1.0/g/img/">
<xmp:PageInfo><rdf:Seq><rdf:li rdf:parseType="Resource"><xmpGImg:format>JPEG</xmpGImg:format>
<xmpGImg:image>${preview.toString('base64')}</xmpGImg:image></rdf:li></rdf:Seq></xmp:PageInfo>
</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="r"?>`);
  const marker = (guid: string) => {
    const bytes = Buffer.alloc(32, 0xff);
    bytes.write(guid, 'hex');
    bytes.writeUInt32LE(packet.length + 4, 24);
    return bytes;
  };
  const length = Buffer.alloc(4);
  length.writeUInt32LE(packet.length);
  const object = [
    marker('de39397951884b6c8e63eef8aee0dd38'),
    length,
    packet,
    marker('fdcedb70f7864b4fa4d3c728b3417106'),
  ];
  return Buffer.concat([master, master, ...object], 4 * 4096);
}

function documents() {
  for (const format of ['txt', 'csv', 'md']) write(format, `${words}\n`);
  write('json', JSON.stringify({ words }));
  write('html', `<!doctype html><html><body><p>${words}</p></body></html>`);
  write('xml', `<?xml version="1.0"?><note>${words}</note>`);
  write('rtf', `{\\rtf1\\ansi ${words}\\par}`);

  const paragraph = `<text:p>${words}</text:p>`;
  const page = `<draw:page><draw:frame svg:x="2cm" svg:y="2cm" svg:width="12cm" svg:height="3cm"><draw:text-box>${paragraph}</draw:text-box></draw:frame></draw:page>`;
  const sheet = `<table:table><table:table-row><table:table-cell office:value-type="string">${paragraph}</table:table-cell></table:table-row></table:table>`;
  const namespaces = Object.entries({
    office: 'office',
    text: 'text',
    table: 'table',
    draw: 'drawing',
    svg: 'svg-compatible',
  })
    .map(([prefix, name]) => `xmlns:${prefix}="urn:oasis:names:tc:opendocument:xmlns:${name}:1.0"`)
    .join(' ');
  for (const [type, element, body, formats] of [
    ['text', 'text', paragraph, ['odt', 'docx', 'doc', 'epub']],
    ['spreadsheet', 'spreadsheet', sheet, ['ods', 'xlsx', 'xls']],
    ['presentation', 'presentation', page, ['odp', 'pptx', 'ppt']],
    ['graphics', 'drawing', page, ['odg']],
  ] as const) {
    const flat = join(work, `sample.f${formats[0]}`);
    const content = `<office:body><office:${element}>${body}</office:${element}></office:body>`;
    writeFileSync(
      flat,
      `<?xml version="1.0"?><office:document ${namespaces} office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.${type}">${content}</office:document>`,
    );
    for (const format of formats)
      run(
        'soffice',
        `-env:UserInstallation=file://${work}/profile`,
        '--headless',
        '--convert-to',
        format,
        '--outdir',
        folder,
        flat,
      );
  }
}

function recordings() {
  const ffmpeg = (format: string, args: string[]) =>
    run('ffmpeg', '-y', ...args, '-t', '0.2', '-fflags', '+bitexact', fixture(format));
  for (const format of ['mp4', 'mov', 'webm', 'mkv', 'avi', 'wmv', 'mpg', 'mts', 'mxf', 'flv'])
    ffmpeg(format, ['-loop', '1', '-i', fixture('png'), '-pix_fmt', 'yuv420p']);
  for (const format of ['mp3', 'm4a', 'wav', 'aif', 'flac', 'ogg', 'wma'])
    ffmpeg(format, ['-f', 'lavfi', '-i', 'sine=sample_rate=8000', '-b:a', '32k']);
}

mkdirSync(folder, { recursive: true });
await pictures();
documents();
recordings();
rmSync(work, { recursive: true });
