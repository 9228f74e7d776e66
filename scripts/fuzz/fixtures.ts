import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import sharp from 'sharp';
import { ZipFile } from 'yazl';
import { createSegment, joinJpeg, splitJpeg, type Segment } from '../../workers/media/containers/jpeg.js';
import { adobeRgbProfile } from '../../workers/media/imaging/matrix-profile.js';
import { be, bmpFiles, bytes, noise, psdFiles, resourcesOf, sgiFiles, tiffOf } from './binary-fixtures.js';
import type { TiffField } from './binary-fixtures.js';
import { apngOf, pathResources, rectangle, withChunks } from './picture-fixtures.js';
import * as texts from './text-fixtures.js';

interface Corpus {
  fixtures: Buffer[];
  /** Turns a mutated fixture into the input, so that it gets past the format's checksums. */
  pack?: (mutated: Buffer) => Buffer | Promise<Buffer>;
}

const folder = join(import.meta.dirname, '../../test/fixtures/formats');
const samples = (pattern: RegExp): Buffer[] =>
  readdirSync(folder)
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => readFileSync(join(folder, name)).subarray(0, 32 * 1024));

const picture = () => sharp(noise(16 * 16 * 3), { raw: { width: 16, height: 16, channels: 3 } });
const profileOf = async (name: string) =>
  (await sharp(await picture().withIccProfile(name).png().toBuffer()).metadata()).icc ?? bytes();
const [srgb, p3] = [await profileOf('srgb'), await profileOf('p3')];

const xmp = Buffer.from(texts.xmp);

const dataset = (id: number, value: string) => bytes([0x1c], be(2, id, value.length), value);
const iptc = bytes(
  ...[dataset(0x15a, '\x1b-L'), dataset(0x250, 'Ren\x8ee'), dataset(0x274, 'Rights'), dataset(0x219, 'a\r\nb')],
  ...[dataset(0x237, '20200102'), dataset(0x23c, '030405+0100'), bytes([0x1c], be(2, 0x278, 0x8004), be(4, 4), 'long')],
);

const angle = { rationals: [48, 1, 51, 1, 2977, 100] };
// prettier-ignore
const exifFields: TiffField[] = [
  [0x10f, 'Nikon'], [0x112, [1]], [0x11a, { rationals: [300, 1] }], [0x128, [2]], [0x132, '2020:01:02 03:04:05'],
  [0x13b, 'Ann; Bob'], [0x8298, 'Rights'], [0x9c9e, Buffer.from('a;b\0', 'utf16le')],
  [0x8825, { fields: [[0, bytes([2, 3, 0, 0])], [1, 'N'], [2, angle], [7, angle], [27, bytes('JIS\0\0\0\0\0a')], [29, '2020:01:02']] }],
  [0x8769, { fields: [
    [0x829a, { rationals: [1, 250] }], [0x9010, '+01:00'], [0x9209, [25]], [0x9286, bytes('UNICODE\0a\0b\0')], [0x9290, '12'],
    [0xa001, [65535]], [0xa005, { fields: [[1, 'R03']] }],
  ] }],
];
// prettier-ignore
const pixelFields: TiffField[] = [
  [0x100, [4]], [0x101, [2]], [0x102, [8, 8, 8, 8]], [0x103, [1]], [0x106, [2]], [0x111, [16]], [0x115, [4]], [0x117, [32]],
  [0x152, [0]], [0x14a, { fields: [[0x103, [1]], [0x106, [2]]] }], [0x83bb, iptc],
];
const exif = tiffOf(exifFields, 'II', false);

function withSegments(jpeg: Buffer, ...added: Segment[]): Buffer {
  const { segments, rest } = splitJpeg(jpeg);
  return joinJpeg([...added, ...segments], rest);
}

const digest = 'D'.repeat(32);
const standardXmp = `<rdf:RDF><rdf:Description xmpNote:HasExtendedXMP="${digest}"/></rdf:RDF>`;
const jpegs = [
  ...samples(/jpg/),
  withSegments(
    await picture().jpeg().toBuffer(),
    createSegment('jfif', bytes([1, 2, 1], be(2, 300, 300, 0))),
    createSegment('exif', bytes([0]), exif),
    createSegment('photoshop', resourcesOf({ 1028: iptc })),
  ),
  withSegments(
    await picture().jpeg({ progressive: true }).toBuffer(),
    createSegment('xmp', bytes(standardXmp)),
    ...[500, 0].map((at) =>
      createSegment('extendedXmp', bytes(digest, be(4, xmp.length, at), xmp.subarray(at, at ? undefined : 500))),
    ),
    createSegment('icc', bytes([1, 2]), p3.subarray(0, 200)),
    createSegment('icc', bytes([2, 2]), p3.subarray(200)),
  ),
  await picture().withMetadata({ orientation: 6 }).withXmp(texts.xmp).jpeg().toBuffer(),
  await picture().toColourspace('cmyk').jpeg().toBuffer(),
  (await picture().jpeg({ progressive: true }).toBuffer()).subarray(0, -2),
];

const tiffs = [
  ...samples(/tif/),
  tiffOf([...pixelFields, ...exifFields], 'MM', false, noise(32)),
  tiffOf([...pixelFields, ...exifFields], 'II', true, noise(32)),
  await picture().tiff({ compression: 'lzw', tile: true, tileWidth: 16, tileHeight: 16 }).toBuffer(),
];
const plainPng = await picture().png().toBuffer();
const chromaticities = be(4, 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000);
const pngs = [
  ...samples(/png/),
  await picture().withMetadata({ density: 300, orientation: 3 }).withXmp(texts.xmp).png({ palette: true }).toBuffer(),
  await picture().toColourspace('grey16').png({ progressive: true }).toBuffer(),
  withChunks(plainPng, { gAMA: be(4, 55555), cHRM: chromaticities, cICP: bytes([9, 16, 1, 1]) }),
  withChunks(plainPng, { eXIf: exif, tEXt: bytes('Raw profile type exif\0\nexif\n4\n49492a00') }, { isLate: true }),
];
const apngFrames = [0, 1, 2].map((dispose) => ({ rgba: [200, 0, 90, 128], dispose, blend: dispose % 2 }));
const apngs = [apngOf(4, 4, apngFrames), apngOf(4, 4, [{ rgba: [1, 2, 3, 4], rect: [1, 1, 2, 2] }], 2, [0, 0, 0, 0])];
const shapes = [1, 0, 2, 65_535, 3].map((operation, index) => rectangle(index / 9, 0.1, 0.9, 1 - index / 9, operation));
const box = (content: Buffer, type: string) => bytes(be(4, content.length + 8), type, content);
const track = ['stsz', 'stbl', 'minf', 'mdia', 'trak', 'moov'].reduce(box, be(4, 0, 0, 2, 9, 9));
const eps = '%!PS-Adobe-3.0 EPSF-3.0\n%%EndProlog\n%%Page: 1 1\n%%BeginBinary: 2\nab\n%%EndBinary\ngrestore\n';
const bmps = bmpFiles(p3);
const psds = [...samples(/ps[db]/), ...psdFiles({ 1028: iptc, 1039: p3, 1058: exif, 1060: xmp })];

function withPngChecksums(mutated: Buffer): Buffer {
  const png = Buffer.from(mutated);
  for (let at = 8; at + 12 <= png.length; at += png.readUInt32BE(at) + 12) {
    const end = at + 8 + png.readUInt32BE(at);
    if (end + 4 <= png.length) png.writeUInt32BE(crc32(png.subarray(at + 4, end)), end);
  }
  return png;
}

function zipOf(parts: Buffer, { compress = false, forceZip64Format = false } = {}): Promise<Buffer> {
  const zip = new ZipFile();
  const options = { compress, forceZip64Format, mtime: new Date(2020, 0, 1), forceDosTimestamp: true };
  for (const part of parts.toString('latin1').split(texts.partSeparator).slice(1, 50)) {
    // yazl refuses some names. The zip target covers those.
    const [, name, content = ''] = /^((?!.*\.\.)[\w[][\w[\]./-]{0,99}\w)\n([^]*)/.exec(part) ?? [];
    if (name) zip.addBuffer(bytes(content), name, options);
  }
  zip.end({ forceZip64Format, comment: '' });
  return buffer(zip.outputStream);
}

const utf8 = (documents: string[]): Buffer[] => documents.map((text) => Buffer.from(text));
const utf16 = (documents: string[]): Buffer => Buffer.from(`\ufeff${documents[0] ?? ''}`, 'utf16le');
const zips = await Promise.all(
  utf8(texts.packages).map((parts, index) => zipOf(parts, { compress: index > 1, forceZip64Format: index === 1 })),
);

const table = {
  sniff: { fixtures: [...samples(/./), ...tiffs, ...utf8(texts.markupDocuments), utf16(texts.markupDocuments)] },
  jpeg: { fixtures: jpegs },
  tiff: { fixtures: tiffs },
  png: { fixtures: pngs, pack: withPngChecksums },
  apng: { fixtures: apngs, pack: withPngChecksums },
  clip: { fixtures: [pathResources({ Other: [rectangle(0, 0, 1, 1)], Outline: shapes }, 'Outline')] },
  sequence: { fixtures: [bytes(box(bytes('avis'), 'ftyp'), track)] },
  eps: { fixtures: [bytes(eps), bytes(be(4, 0xc5d0d3c6), [12, 0, 0, 0, eps.length, 0, 0, 0], eps)] },
  bmp: { fixtures: [...samples(/bmp/), ...bmps] },
  sgi: { fixtures: [...samples(/sgi/), ...sgiFiles()] },
  psd: { fixtures: psds },
  tags: { fixtures: [...tiffs, ...pngs, ...bmps.slice(-3), ...psds] },
  exif: { fixtures: [exif, bytes('Exif\0\0', tiffOf(exifFields, 'MM', false))] },
  iptc: { fixtures: [iptc, resourcesOf({ 1005: noise(15), 1028: iptc })] },
  icc: { fixtures: [srgb, p3, adobeRgbProfile()] },
  xmp: { fixtures: [...utf8(texts.xmpDocuments), utf16(texts.xmpDocuments)] },
  rtf: { fixtures: [...utf8(texts.rtfDocuments), utf16(texts.rtfDocuments)] },
  markup: { fixtures: [...samples(/svg|html|xml/), ...utf8(texts.markupDocuments)] },
  zip: { fixtures: [...samples(/docx|xlsx|odt|epub/), ...zips] },
  package: { fixtures: utf8(texts.packages), pack: zipOf },
  model: { fixtures: utf8(texts.models) },
  condition: { fixtures: utf8(texts.conditions) },
  placeholder: { fixtures: utf8(texts.placeholders) },
  glob: { fixtures: utf8(texts.globs) },
};

export type TargetName = keyof typeof table;

/** What each target's inputs are made from. */
export const corpora: Record<TargetName, Corpus> = table;
