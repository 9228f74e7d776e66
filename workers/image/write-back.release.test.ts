import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import sharp from 'sharp';
import { afterAll, describe, expect, test } from 'vitest';
import { fileWith, pdfOf, picture, withSegment } from '../../test/support/content-fixtures.js';
import { has, runImageWorker } from '../../test/support/pictures.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { ExifTool } from '../media/xmp/exiftool.js';
import { parseXmp, serializeXmp } from '../media/xmp/index.js';
import { standardNamespaces } from '../media/xmp/namespaces.js';
import { main as extract } from '../metadata/index.js';

const { signal } = new AbortController();
const tool = new ExifTool();
afterAll(() => tool.close());

const options = {
  namespaces: Object.fromEntries([...standardNamespaces].filter(([prefix]) => prefix !== 'xml')),
  xmpBags: ['dc:subject'],
  xmpAlts: ['dc:title', 'dc:description', 'dc:rights'],
};

async function written(source, properties, instructions = {}) {
  const xmp = Buffer.from(serializeXmp(properties, options)).toString('base64');
  const [result] = await runImageWorker(source, [{ xmp, ...instructions }]);
  return { path: fileOf(result).path, warnings: result.warnings ?? [] };
}

/** Every tag as `Group:Tag`, as ExifTool reads it. */
async function tagsIn(path) {
  const { stdout } = await tool.run(['-json', '-G1', '-n', '-duplicates', '--System:all', path], signal);
  return JSON.parse(stdout.toString())[0];
}

async function tagged(bytes, extension, ...assignments) {
  const path = fileWith(bytes, `a.${extension}`);
  const { stderr } = await tool.run(['-overwrite_original', ...assignments, path], signal);
  expect(stderr).not.toContain('Error');
  return path;
}

const photo = async (format, ...assignments) =>
  tagged(await picture().toFormat(format).toBuffer(), format, ...assignments);

const extracted = async (path) =>
  parseXmp(readFileSync(fileOf((await runWorker(extract, path, [{ fmt: 'xmp' }]))[0]).path)).properties;

const oldTags = [
  ...['EXIF:Artist', 'EXIF:Copyright', 'EXIF:ImageDescription', 'EXIF:XPAuthor', 'EXIF:XPKeywords', 'EXIF:XPTitle'],
  ...['IPTC:By-line', 'IPTC:CopyrightNotice', 'IPTC:Caption-Abstract', 'IPTC:Keywords', 'IPTC:ObjectName'],
  ...['IPTC:City', 'IPTC:Sub-location', 'IPTC:Credit', 'XMP-tiff:Artist', 'XMP-dc:Rights', 'XMP-pdf:Keywords'],
].map((tag) => `-${tag}=Stale`);

const edits = {
  'dc:creator': ['Zoë', 'Smith; Sons'],
  'dc:rights': '© 東京',
  'dc:description': 'Two\nlines',
  'dc:title': 'Sun 🌞',
  'dc:subject': ['mer', 'été'],
  'photoshop:City': 'Łódź',
  'Iptc4xmpCore:Location': 'Quay',
  'photoshop:Credit': '-Agency',
};

describe.runIf(has('perl'))('write-back', () => {
  test.each([
    ['jpeg', {}],
    ['tiff', {}],
    ['png', {}],
    ['jpeg', { fmt: 'jpg', width: 30, keepMetadata: 'all' }],
    ['jpeg', { fmt: 'tiff', keepMetadata: 'all' }],
  ])('into a %s with %j leaves no old value in any twin', async (format, instructions) => {
    const source = await photo(format, ...oldTags, '-IPTC:Headline=Café', '-IPTCDigest=new');
    const { path, warnings } = await written(source, edits, instructions);
    const tags = await tagsIn(path);
    expect(tags).toMatchObject({
      'IFD0:Artist': 'Zoë; "Smith; Sons"',
      'IFD0:Copyright': '© 東京',
      'IFD0:ImageDescription': 'Two\nlines',
      'IFD0:XPKeywords': 'mer;été',
      'IPTC:CodedCharacterSet': '\x1b%G',
      'IPTC:By-line': ['Zoë', 'Smith; Sons'],
      'IPTC:CopyrightNotice': '© 東京',
      'IPTC:ObjectName': 'Sun 🌞',
      'IPTC:Keywords': ['mer', 'été'],
      'IPTC:City': 'Łódź',
      'IPTC:Credit': '-Agency',
      'IPTC:Headline': 'Café',
      'XMP-pdf:Keywords': 'mer, été',
    });
    expect(tags['Photoshop:IPTCDigest']).toBe(tags['File:CurrentIPTCDigest']);
    expect(JSON.stringify(tags)).not.toContain('Stale');
    expect(readFileSync(path).includes(Buffer.from('Sun 🌞', 'utf16le'))).toBe(true);
    expect(warnings).toEqual([]);
  });

  test.each(['jpeg', 'tiff', 'png', 'webp', 'avif'])('an empty value is removed from all of a %s', async (format) => {
    const position = ['-GPSLatitude=1.5', '-GPSLatitudeRef=N', '-GPSLongitude=2.5', '-GPSLongitudeRef=W'];
    const native = format === 'png' ? ['-PNG:Title=Stale', '-PNG:Author=Stale', '-PNG:Copyright=Stale'] : [];
    const source = await photo(format, ...oldTags, ...position, ...native, '-Model=Box');
    const names = [...Object.keys(edits), 'exif:GPSLatitude', 'exif:GPSLongitude'];
    const { path } = await written(source, Object.fromEntries(names.map((name) => [name, ''])));
    expect(JSON.stringify(await tagsIn(path))).not.toMatch(/Stale|GPSL/);
    const properties = await extracted(path);
    expect(names.filter((name) => name in properties)).toEqual([]);
    expect(properties['tiff:Model']).toBe('Box');
    expect(await sharp(path).raw().toBuffer()).toEqual(await sharp(source).raw().toBuffer());
  });

  test('a thumbnail that keeps the rights names one owner', async () => {
    const { path } = await written(await photo('jpeg', ...oldTags), edits, { fmt: 'jpg', width: 30 });
    expect(JSON.stringify(await tagsIn(path))).not.toContain('Stale');
  });

  test('a file gets no IPTC or EXIF that it did not have', async () => {
    const { path } = await written(await photo('jpeg', '-XMP:Label=Red'), edits);
    expect(Object.keys(await tagsIn(path)).join()).not.toMatch(/IPTC:|IFD0:|Photoshop:/);
  });

  test.each([
    ['2021-03-04T05:06:07.89-03:30', ['2021:03:04 05:06:07', 89, '-03:30', '2021:03:04', '05:06:07-03:30']],
    ['2021-03-04T05:06Z', ['2021:03:04 05:06:00', undefined, '+00:00', '2021:03:04', '05:06:00+00:00']],
    ['2021-03-04T05:06:07', ['2021:03:04 05:06:07', undefined, undefined, '2021:03:04', '05:06:07']],
    ['1921-03', ['1921:03:     :  :  ', undefined, undefined, '1921:03:00', undefined]],
  ])('the date %s replaces every part of the old one', async (date, expected) => {
    const old = '2001:01:01 01:01:01.5+01:00';
    const source = await photo(
      'jpeg',
      ...['SubSecDateTimeOriginal', 'IPTC:DateCreated', 'IPTC:TimeCreated', 'XMP-exif:DateTimeOriginal'].map(
        (tag) => `-${tag}=${old}`,
      ),
    );
    const tags = await tagsIn((await written(source, { 'photoshop:DateCreated': date })).path);
    const exif = ['DateTimeOriginal', 'SubSecTimeOriginal', 'OffsetTimeOriginal'].map((tag) => tags[`ExifIFD:${tag}`]);
    expect([...exif, tags['IPTC:DateCreated'], tags['IPTC:TimeCreated']]).toEqual(expected);
    expect(JSON.stringify(tags)).not.toContain('2001:');
  });

  test('a position goes into the EXIF', async () => {
    const position = { 'exif:GPSLatitude': '33,30.0S', 'exif:GPSLongitude': '70,15,36E' };
    expect(await tagsIn((await written(await photo('jpeg', '-Model=Box'), position)).path)).toMatchObject({
      'GPS:GPSLatitude': 33.5,
      'GPS:GPSLatitudeRef': 'S',
      'GPS:GPSLongitude': 70.26,
      'GPS:GPSLongitudeRef': 'E',
    });
  });

  test('IPTC is cut to its limit between characters, and XMP keeps the whole text', async () => {
    const city = '東'.repeat(20);
    const tags = await tagsIn((await written(await photo('jpeg', '-IPTC:City=A'), { 'photoshop:City': city })).path);
    expect([tags['IPTC:City'], tags['XMP-photoshop:City']]).toEqual(['東'.repeat(10), city]);
  });

  test('text in an undeclared code page keeps its bytes while the new values are ASCII', async () => {
    const cyrillic = iconv.encode('Москва', 'cp1251');
    const source = await photo('jpeg', '-charset', 'IPTC=Cyrillic', '-IPTC:City=Москва');
    const { path } = await written(source, { 'dc:title': 'Square' });
    expect(readFileSync(path).includes(cyrillic)).toBe(true);
    expect((await tagsIn(path))['IPTC:CodedCharacterSet']).toBeUndefined();
  });

  test('keepMetadata keeps IPTC in UTF-8', async () => {
    const source = await photo('jpeg', '-IPTC:CodedCharacterSet=UTF8', '-IPTC:City=東京');
    const [result] = await runImageWorker(source, [{ fmt: 'jpg', width: 30, keepMetadata: 'all' }]);
    expect((await tagsIn(fileOf(result).path))['IPTC:City']).toBe('東京');
  });

  test('the digest goes on saying that the IPTC is newer, until the two agree', async () => {
    const source = await photo('jpeg', '-IPTC:City=Newer', '-XMP:City=Older', `-IPTCDigest=${'0'.repeat(32)}`);
    const isCurrent = async (properties) => {
      const tags = await tagsIn((await written(source, properties)).path);
      return tags['Photoshop:IPTCDigest'] === tags['File:CurrentIPTCDigest'];
    };
    expect([await isCurrent({ 'dc:title': 'A' }), await isCurrent({ 'photoshop:City': 'B' })]).toEqual([false, true]);
  });

  test("a removed keyword leaves a photo manager's hierarchy, and a new city reaches the location shown", async () => {
    const source = await photo(
      'jpeg',
      ...['Peru', 'Lima', 'secret'].map((keyword) => `-XMP:Subject=${keyword}`),
      ...['-HierarchicalSubject=Peru|Lima', '-HierarchicalSubject=Peru|secret', '-LocationShownCity=Cusco'],
    );
    const { path } = await written(source, { 'dc:subject': ['Peru', 'Lima'], 'photoshop:City': 'Lima' });
    expect(await tagsIn(path)).toMatchObject({
      'XMP-lr:HierarchicalSubject': 'Peru|Lima',
      'XMP-iptcExt:LocationShownCity': 'Lima',
    });
  });

  test('all that was extracted can be sent back with an edit', async () => {
    const dates = ['-IPTC:DateCreated=2001:01:01', '-EXIF:DateTimeOriginal=2001:01:01 01:01:01'];
    const source = await photo('jpeg', ...dates, '-IPTC:Sub-location=Stale', '-XMP-pdf:Keywords=Stale');
    const changed = { 'photoshop:DateCreated': '2022-02-02', 'Iptc4xmpCore:Location': 'Quay', 'dc:subject': ['sea'] };
    const { path } = await written(source, { ...(await extracted(source)), ...changed });
    const properties = await extracted(path);
    expect(properties).toMatchObject({ ...changed, 'dc:date': ['20220202'], 'exif:DateTimeOriginal': '2022-02-02' });
    expect(JSON.stringify(await tagsIn(path))).not.toMatch(/Stale|2001:/);
  });

  test("a PDF's Info follows, through one write-back after another", async () => {
    const source = await tagged(pdfOf(['a'], 'Stale'), 'pdf', '-PDF:Keywords=Stale', '-PDF:Subject=Stale');
    const first = await written(source, { ...edits, 'xmp:CreateDate': '2021-03-04T05:06:07+01:00' });
    expect(await tagsIn(first.path)).toMatchObject({
      'PDF:Author': 'Zoë; Smith; Sons',
      'PDF:Subject': 'Two\nlines',
      'PDF:Keywords': ['mer', 'été'],
      'PDF:CreateDate': '2021:03:04 05:06:07+01:00',
      'PDF:Producer': 'Fixture',
      'XMP-pdf:Keywords': 'mer, été',
    });
    const title = Buffer.from('\ufeffSun 🌞', 'utf16le').swap16().toString('hex');
    expect(readFileSync(first.path, 'latin1')).toContain(`/Title <${title}>`);

    const second = await written(first.path, { 'dc:subject': [], 'dc:title': '' });
    const properties = await extracted(second.path);
    expect(['dc:subject', 'pdf:Keywords', 'dc:title'].filter((name) => name in properties)).toEqual([]);
    expect((await tagsIn(second.path))['PDF:Author']).toBe('Zoë; Smith; Sons');
  });

  test.runIf(hasSamples)('a second IPTC block follows, and keeps what only it has', async () => {
    const tags = await tagsIn((await written(sample('formats/iptc-caption.jpg'), edits)).path);
    expect(tags).toMatchObject({
      'IPTC:Caption-Abstract': 'Two\nlines',
      'IPTC2:Caption-Abstract': 'Two\nlines',
      'IPTC2:ExifCameraInfo': expect.stringContaining('E995'),
    });
  });

  test("a video's tags and position follow", async () => {
    const video = readFileSync(join(import.meta.dirname, '../../test/fixtures/formats/sample.mov'));
    const old = ['ItemList:Title', 'UserData:Copyright', 'Keys:Author', 'Keys:Keywords'].map((tag) => `-${tag}=Stale`);
    const source = await tagged(video, 'mov', ...old, '-Keys:GPSCoordinates#=1.5 2.5 10');
    const tags = await tagsIn((await written(source, { ...edits, 'exif:GPSLatitude': '33,30.0S' })).path);
    expect(tags).toMatchObject({ 'ItemList:Title': 'Sun 🌞', 'Keys:GPSCoordinates': '-33.5 2.5 10' });
    expect(JSON.stringify(tags)).not.toContain('Stale');
  });

  test('a file that takes the twins but not the XMP fails', async () => {
    const comments = '%%Creator: Adobe Illustrator(TM) 5.5\n%%Title: Old\n%%BoundingBox: 0 0 9 9\n%%EndComments';
    const source = fileWith(`%!PS-Adobe-3.0 EPSF-3.0\n${comments}\nshowpage\n%%Trailer\n%%EOF\n`);
    await expect(written(source, edits)).rejects.toThrow(/^SourceUnsupported: xmp: .*Illustrator/);
  });

  test('the damaged end of an IPTC block is dropped with a warning', async () => {
    const datasets = '\x1c\x02\x5a\0\x04Lima\x1c\x02\x74\0\x40Stale!';
    const resource = `Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0${String.fromCharCode(datasets.length)}${datasets}`;
    const source = fileWith(withSegment(await picture().jpeg().toBuffer(), 0xed, resource));
    const { path, warnings } = await written(source, { 'dc:rights': 'New' });
    expect(warnings).toMatchObject([{ code: 'MetadataDropped', message: expect.stringContaining('IPTC') }]);
    expect(await tagsIn(path)).toMatchObject({ 'IPTC:City': 'Lima', 'IPTC:CopyrightNotice': 'New' });
    expect(readFileSync(path).includes('Stale')).toBe(false);
  });
});
