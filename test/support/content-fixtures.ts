import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import sharp from 'sharp';
import yazl from 'yazl';
import { has } from './requirements.js';
import { scratch } from './scratch.js';

export const lacks = (program: string) => !has(program);

export function fileWith(content: string | Uint8Array, name = 'source') {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** One text in each Unicode form that people's editors save. */
export const unicodeForms = (text: string): [string, Buffer][] =>
  ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].flatMap((encoding) =>
    [false, true].map((addBOM): [string, Buffer] => [
      `${encoding}${addBOM ? ' with a mark' : ''}`,
      iconv.encode(text, encoding, { addBOM }),
    ]),
  );

export function zipOf(parts: Record<string, string | Buffer>) {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(parts)) zip.addBuffer(Buffer.from(content), name);
  zip.end();
  return buffer(zip.outputStream);
}

/** The list of an Office part's relationships, from `[type, target]` pairs. Their ids are r0, r1 and so on. */
export const relationships = (...targets: [string, string][]) =>
  `<Relationships>${targets
    .map(([type, target], index) => `<Relationship Id="r${index}" Type="urn:types/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;

export const officeFile = (main: string, parts: Record<string, string | Buffer>) =>
  zipOf({ '_rels/.rels': relationships(['officeDocument', main]), ...parts, '[Content_Types].xml': '<Types/>' });

/** 64 by 48 pixels that do not compress to nothing. */
export const picture = () =>
  sharp(Buffer.from(Array.from({ length: 64 * 48 * 3 }, (_, index) => (index * index) % 251)), {
    raw: { width: 64, height: 48, channels: 3 },
  });

/** A JPEG with one more segment at its start. */
export function withSegment(jpeg: Buffer, marker: number, ...content: (string | Buffer)[]) {
  const segment = Buffer.concat([Buffer.of(0xff, marker, 0, 0), ...content.map((piece) => Buffer.from(piece))]);
  segment.writeUInt16BE(segment.length - 2, 2);
  return Buffer.concat([jpeg.subarray(0, 2), segment, jpeg.subarray(2)]);
}

/** Runs the ExifTool that Renditor ships, by itself. */
export const exiftool = (...args: string[]) =>
  execFileSync('perl', [createRequire(import.meta.url)('exiftool-vendored.pl'), ...args], { encoding: 'utf8' });

/** Makes a file with ffmpeg. `args` is split at spaces; `more` is not. */
export function ffmpegFile(name: string, args: string, ...more: string[]) {
  const path = join(scratch(), name);
  execFileSync('ffmpeg', ['-nostdin', '-v', 'error', ...args.split(' '), ...more, path]);
  return path;
}

/** A PDF with one line of text on each Letter page. */
export function pdfOf(pages: string[], title: string) {
  const font = '<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>';
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    `<</Type/Pages/Count ${pages.length}/Kids[${pages.map((_, index) => `${4 + index * 2} 0 R`).join(' ')}]>>`,
    `<</Title(${title})/Author(Press Office)/Producer(Fixture)>>`,
    ...pages.flatMap((text, index) => {
      const content = `BT /F 12 Tf 72 720 Td (${text}) Tj ET`;
      return [
        `<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Resources${font}/Contents ${5 + index * 2} 0 R>>`,
        `<</Length ${content.length}>>\nstream\n${content}\nendstream`,
      ];
    }),
  ];
  let pdf = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [index, object] of objects.entries()) {
    table += `${String(pdf.length).padStart(10, '0')} 00000 n \n`;
    pdf += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R/Info 3 0 R>>\nstartxref\n${pdf.length}\n%%EOF\n`;
  return Buffer.from(pdf + table + trailer, 'latin1');
}
