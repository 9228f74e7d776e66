import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { XMLValidator } from 'fast-xml-parser';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { parseXmp } from '../media/xmp/index.js';
import {
  exiftool,
  ffmpegFile,
  fileWith,
  lacks,
  pdfOf,
  picture,
  withSegment,
} from '../../test/support/content-fixtures.js';
import { has } from '../../test/support/requirements.js';
import { fileOf, runWorker } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';
import { main } from './index.js';

const run = async (path) => (await runWorker(main, path, [{ fmt: 'xmp', width: 40 }]))[0];

async function xmlOf(path) {
  const xml = readFileSync(fileOf(await run(path)).path, 'utf8');
  expect(XMLValidator.validate(xml)).toBe(true);
  return xml;
}

const propertiesOf = async (path) => parseXmp(await xmlOf(path)).properties;
const alt = (text) => ({ 'x-default': text });
const jpeg = await picture().jpeg().toBuffer();

function withIptc(base, ...datasets) {
  const iim = Buffer.concat(
    datasets.flatMap(([record, id, bytes]) => [Buffer.of(0x1c, record, id, bytes.length >> 8, bytes.length), bytes]),
  );
  const header = Buffer.of(4, 4, 0, 0, 0, 0, iim.length >> 8, iim.length);
  return withSegment(base, 0xed, 'Photoshop 3.0\x008BIM', header, iim);
}

const withXmp = (base, body) =>
  withSegment(
    base,
    0xe1,
    'http://ns.adobe.com/xap/1.0/\0',
    `<rdf:RDF><rdf:Description>${body}</rdf:Description></rdf:RDF>`,
  );

test("a photo's measurements are attributes of one description", async () => {
  const bytes = await picture().withDensity(300).jpeg({ progressive: true }).toBuffer();
  const xml = await xmlOf(fileWith(bytes));
  expect(xml).toMatch(/<x:xmpmeta [^>]*x:xmptk=[^>]*>\s*<rdf:RDF [^>]*>\s*<rdf:Description rdf:about=""/);
  expect(xml).toContain('xmlns:dam="http://www.day.com/dam/1.0"');
  expect(xml).toContain(`dam:sha1="${createHash('sha1').update(bytes).digest('hex')}"`);
  expect(parseXmp(xml).properties).toMatchObject({
    'dc:format': 'image/jpeg',
    'tiff:ImageWidth': '64',
    'tiff:ImageLength': '48',
    'dam:size': String(bytes.length),
    'dam:Fileformat': 'JPEG',
    'dam:Bitsperpixel': '24',
    'dam:Progressive': 'yes',
    'dam:Physicalwidthindpi': '300',
    'dam:Physicalheightininches': '0.16',
  });
});

describe('IPTC', () => {
  test.each([
    ['utf-8', '\x1b%G', 'Zoë à Kraków, 東京'],
    ['utf-8', '', 'Zoë à Kraków, 東京'],
    ['cp1252', '', '“Zoë’s café” – 5 €'],
    ['cp1252', '', 'Don’t'],
    ['cp1252', '\x1b%G', 'Größe'],
    ['macintosh', '', 'Café à Zürich'],
    ['iso-8859-2', '\x1b-B', 'Łódź'],
  ])('a caption in %s, declared as %j, survives: %s', async (charset, declaration, caption) => {
    const declared = declaration ? [[1, 90, Buffer.from(declaration)]] : [];
    const bytes = withIptc(jpeg, ...declared, [2, 120, iconv.encode(caption, charset)]);
    expect((await propertiesOf(fileWith(bytes)))['dc:description']).toEqual(alt(caption));
  });

  test('text stays text', async () => {
    const hostile = '"/><a>&amp; ]]>\n1.10';
    const keywords = ['re:union', '007'].map((keyword) => [2, 25, Buffer.from(keyword)]);
    const xml = await xmlOf(fileWith(withIptc(jpeg, [2, 105, Buffer.from(`\x01${hostile}`)], ...keywords)));
    expect(parseXmp(xml).properties).toMatchObject({
      'photoshop:Headline': hostile,
      'dc:subject': ['re:union', '007'],
    });
    expect(xml).not.toContain('rdf:resource');
  });

  test('XMP beats IPTC, measurements beat XMP, and a broken packet is passed over', async () => {
    const base = withIptc(jpeg, [2, 90, Buffer.from('Old')], [2, 101, Buffer.from('Peru')]);
    const own = '<photoshop:City>New</photoshop:City><tiff:ImageWidth>9</tiff:ImageWidth><o:p xmlns:o="urn:o">1</o:p>';
    expect(await propertiesOf(fileWith(withXmp(base, own)))).toMatchObject({
      'photoshop:City': 'New',
      'photoshop:Country': 'Peru',
      'tiff:ImageWidth': '64',
      'o:p': '1',
    });
    expect((await propertiesOf(fileWith(withXmp(base, '<a>'))))['photoshop:City']).toBe('Old');
  });
});

test('IPTC dates and the sublocation are also given as stored, as AEM does', async () => {
  const stored = { 55: '20170924', 60: '133533+0000', 62: '20170925', 63: '010203-0700', 92: 'Quay' };
  const datasets = Object.entries(stored).map(([id, text]) => [2, Number(id), Buffer.from(text)]);
  expect(await propertiesOf(fileWith(withIptc(jpeg, ...datasets)))).toMatchObject({
    'dc:date': ['20170924'],
    'dam:TimeCreated': '133533+0000',
    'dam:DigitalCreationDate': '20170925',
    'dam:DigitalCreationTime': '010203-0700',
    'dam:Sublocation': 'Quay',
    'photoshop:DateCreated': '2017-09-24T13:35:33+00:00',
  });
});

test.runIf(has('perl')).each([
  ['jpeg', 'II'],
  ['jpeg', 'MM'],
  ['tiff', 'II'],
])("a %s in byte order %s gives its camera's fields under AEM's names", async (format, order) => {
  const path = fileWith(await picture().toFormat(format).toBuffer(), `a.${format}`);
  exiftool(
    ...['-overwrite_original', `-ExifByteOrder=${order}`, '-EXIF:ISO=640', '-EXIF:CFAPattern#=2 2 1 2 0 1'],
    ...['-EXIF:LensInfo#=16 35 2.8 4', '-EXIF:SerialNumber=052024', '-EXIF:OwnerName=Zoë', path],
  );
  expect(await propertiesOf(path)).toMatchObject({
    'exifEX:PhotographicSensitivity': '640',
    'exif:CFAPattern': { 'exif:Columns': '2', 'exif:Rows': '2', 'exif:Values': ['1', '2', '0', '1'] },
    'aux:LensInfo': '16/1 35/1 14/5 4/1',
    'aux:SerialNumber': '052024',
    'aux:OwnerName': 'Zoë',
  });
});

describe('metadata that is left out', () => {
  const warningsOf = async (path) => {
    const result = await run(path);
    fileOf(result);
    return result.warnings ?? [];
  };
  const xmp = (packet) => withSegment(jpeg, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', packet);
  const exif = (hex) => withSegment(jpeg, 0xe1, 'Exif\0\0MM\0*', Buffer.from(hex.replaceAll(' ', ''), 'hex'));
  const resources = (bytes) => withSegment(jpeg, 0xed, 'Photoshop 3.0\0', bytes);
  const iptc = (bytes) => resources(`8BIM\x04\x04\0\0\0\0\0${String.fromCharCode(bytes.length)}${bytes}`);

  test.each([
    ['an entity', withXmp(jpeg, '<dc:rights>&copy; Ann</dc:rights>'), '&copy;'],
    ['a packet that is cut off', xmp('<x:xmpmeta><rdf:RDF><rdf:Description xmp:Rat'), 'never closed'],
    ['a packet that is not XMP', xmp('words'), 'no rdf:RDF'],
    ['a packet in an SVG', '<svg><rdf:RDF><rdf:Description a:b="1"/></rdf:RDF></svg>', 'not declared'],
    ['EXIF without a header', withSegment(jpeg, 0xe1, 'Exif\0\0XX*\0 and more'), 'header'],
    ['a cut-off directory', exif('00000008 0005 013b 0002 00000002 41000000'), 'cut off'],
    ['a value past the end', exif('00000008 0001 013b 0002 00000020 0000f000 00000000'), '0x013b'],
    ['a misplaced directory', exif('00000008 0001 8825 0004 00000001 0000f000 00000000'), 'misplaced'],
    ['a cut-off dataset', iptc('\x1c\x02\x78\0\x40cut'), 'IPTC'],
    ['bytes between datasets', iptc('\x1c\x02\x05\0\x01A??\x1c\x02\x78\0\x01B'), 'IPTC'],
    ['a damaged resource', resources('8BIM\x03\x01\0\0\0\0\x7f\x008BIM\x04\x04\0\0\0\0\0\0'), 'IPTC'],
  ])('for %s gives a warning', async (_, bytes, cause) => {
    expect(await warningsOf(fileWith(bytes))).toEqual([
      { code: 'MetadataDropped', message: expect.stringContaining(cause) },
    ]);
  });

  test.runIf(has('perl')).each(['png', 'tiff', 'webp', 'avif'])('of a %s gives a warning', async (format) => {
    const path = fileWith(await picture().toFormat(format).toBuffer(), `a.${format}`);
    exiftool('-overwrite_original', '-ExifByteOrder=II', '-XMP:Rights=(copy) Ann', '-EXIF:Artist=Ann Berg', path);
    const [badXmp, badExif] = [readFileSync(path), readFileSync(path)];
    badXmp.write('&copy;', badXmp.indexOf('(copy)'));
    badExif.writeUInt32LE(0xffffff, badExif.indexOf(Buffer.from('3b01020009000000', 'hex')) + 8);
    expect(await warningsOf(fileWith(badXmp))).toMatchObject([{ message: expect.stringContaining('&copy;') }]);
    expect(await warningsOf(fileWith(badExif))).toMatchObject([{ message: expect.stringContaining('Artist') }]);
  });

  test.each([
    ['an empty packet', xmp('<?xpacket begin=""?><x:xmpmeta xmlns:x="adobe:ns:meta/"/>  <?xpacket end="w"?>\0')],
    ['misplaced maker notes', exif('00000008 0001 927c 0007 00000020 0000f000 00000000')],
    ['padded IPTC', iptc('\x1c\x02\x05\0\x01A\0\0\0\0\0\0')],
  ])('is not claimed for %s', async (_, bytes) => {
    expect(await warningsOf(fileWith(bytes))).toEqual([]);
  });

  test.runIf(hasSamples && has('perl'))('is not claimed for any sample picture', async () => {
    for (const folder of ['photos', 'mix', 'colour', 'formats']) {
      for (const name of readdirSync(sample(folder))) {
        expect(await warningsOf(sample(`${folder}/${name}`)), name).toEqual([]);
      }
    }
  });
});

describe('malformed XMP', () => {
  const rdf = (attributes) => `<rdf:RDF><rdf:Description xmp:Label="Red" ${attributes}/></rdf:RDF>`;
  const embedded = (packet) => fileWith(withSegment(jpeg, 0xe1, 'http://ns.adobe.com/xap/1.0/\0', packet));

  test('in a sidecar is an error', async () => {
    expect(await run(fileWith(rdf('xmp:Rating=“4”')))).toMatchObject({
      errorReason: 'SourceCorrupt',
      errorMessage: expect.stringContaining('xmp:Rating is not in straight quotes'),
    });
  });

  test('in a photo or an SVG is left out whole', async () => {
    const packet = rdf('xmp:Rating=“4”');
    for (const path of [embedded(packet), fileWith(`<svg width="64" height="9">${packet}</svg>`)]) {
      const properties = await propertiesOf(path);
      expect([properties['tiff:ImageWidth'], properties['xmp:Label']]).toEqual(['64', undefined]);
    }
  });

  test('is read whole from a photo if it has only a bare ampersand and leftover bytes', async () => {
    const packet = `${rdf('photoshop:Credit="Smith & Sons &amp; Co"')}<?xpacket end="w"?>\0old>\0`;
    expect(await propertiesOf(embedded(packet))).toMatchObject({
      'xmp:Label': 'Red',
      'photoshop:Credit': 'Smith & Sons & Co',
    });
  });
});

test.each(['', '<g></g >', '<?x a?>', '<!-- <a> -->', '<![CDATA[<a>]]>', '&lt;'])(
  "an SVG's XMP after %j may use the document's namespaces and entities",
  async (before) => {
    const rdf = '<rdf:RDF><rdf:Description o:p="&value;"/></rdf:RDF >';
    const svg = `<!DOCTYPE svg [<!ENTITY value "1">]><svg xmlns:o="urn:o"><u:g/><metadata>${before}${rdf}</metadata></svg>`;
    expect((await propertiesOf(fileWith(svg)))['o:p']).toBe('1');
  },
);

test.runIf(has('perl')).each(['jpeg', 'png', 'tiff', 'webp', 'avif'])(
  '%s gives the EXIF, IPTC and XMP that ExifTool wrote',
  async (format) => {
    const path = fileWith(await picture().toFormat(format).toBuffer(), `a.${format}`);
    const holdsIptc = ['jpeg', 'png', 'tiff'].includes(format);
    exiftool(
      ...['-overwrite_original', '-EXIF:Artist=Zoë; Iñaki', '-EXIF:ExposureTime=1/250', '-EXIF:UserComment=Grüße'],
      ...['-EXIF:DateTimeOriginal=2020:05:04 18:39:11', '-EXIF:OffsetTimeOriginal=-04:00', '-EXIF:XPKeywords=été;mer'],
      ...['-GPSLatitude=33.5', '-GPSLatitudeRef=S', '-GPSDateStamp=2020:05:04', '-GPSTimeStamp=22:00:10.5'],
      ...['-XMP:Title=1.10', holdsIptc ? '-IPTC:City=Besançon' : '-XMP:City=Besançon', path],
    );
    const xml = await xmlOf(path);
    expect(parseXmp(xml).properties).toMatchObject({
      'dc:creator': ['Zoë', 'Iñaki'],
      'dc:subject': ['été', 'mer'],
      'dc:title': alt('1.10'),
      'exif:ExposureTime': '1/250',
      'exif:UserComment': alt('Grüße'),
      'exif:DateTimeOriginal': '2020-05-04T18:39:11-04:00',
      'exif:GPSLatitude': '33,30.0S',
      'exif:GPSTimeStamp': '2020-05-04T22:00:10.5Z',
      'photoshop:City': 'Besançon',
      'tiff:ImageWidth': '64',
    });
    expect(await xmlOf(fileWith(readFileSync(path), 'wrong.pdf'))).toBe(xml);
  },
);

describe.skipIf(!hasSamples)('real files', () => {
  test.each([
    'photos/canon-450d-12mp.jpg',
    'photos/leica-t-16mp-rotated.jpg',
    'photos/nikon-d3100-14mp.jpg',
    'formats/iptc-caption.jpg',
  ])('ExifTool reads the same values from our XMP as from %s', async (name) => {
    const ours = fileWith(await xmlOf(sample(name)), 'ours.xmp');
    const [exif, xmp] = JSON.parse(
      exiftool(
        '-json',
        '-EXIF:all',
        '--IFD1:all',
        '-XMP-exif:all',
        '-XMP-tiff:all',
        '-XMP-exifEX:all',
        sample(name),
        ours,
      ),
    );
    const compared = Object.keys(exif).filter(
      (tag) => tag in xmp && !/SourceFile|Date|Components|UserComment/.test(tag),
    );
    expect(compared.length).toBeGreaterThan(18);
    // ExifTool prints a fraction from EXIF with ten digits, and one from XMP with fifteen.
    const shown = (value) => (typeof value === 'number' ? value.toPrecision(10) : value);
    for (const tag of compared) expect(shown(xmp[tag]), tag).toBe(shown(exif[tag]));
  });

  test.each([
    ['formats/iptc-caption.jpg', { 'dc:description': alt(expect.stringContaining('Dateigröße')) }],
    ['formats/iphone-p3.heic', { 'tiff:Model': 'iPhone 11 Pro', 'tiff:ImageWidth': '3024' }],
    ['formats/rgb24.bmp', { 'tiff:ImageWidth': '127', 'dam:Bitsperpixel': '24' }],
    ['formats/rgba-16bit.png', { 'dam:Bitsperpixel': '64', 'dam:Physicalwidthindpi': '-1' }],
    ['formats/animated.gif', { 'dam:Numberofimages': '30' }],
    ['formats/two-layers.psd', { 'tiff:ImageWidth': '101', 'dam:Physicalwidthindpi': '72' }],
    ['formats/two-layers.psb', { 'xmp:CreatorTool': 'Adobe Photoshop CC 2017 (Macintosh)' }],
    ['formats/colorchart.dng', { 'tiff:Model': 'Canon EOS Kiss X4' }],
    ['documents/flyer.indd', { 'xmp:CreatorTool': 'Adobe InDesign 3.0' }],
    ['documents/lorem-ipsum.pdf', { 'dam:numPages': '2', 'xmp:CreatorTool': 'Word' }],
    ['documents/lorem-ipsum.docx', { 'dam:numPages': '2', 'xmp:CreateDate': '2012-04-17T15:41:00Z' }],
    ['documents/lorem-ipsum.odt', { 'xmp:ModifyDate': '2010-12-08T10:46:04' }],
    ['documents/lorem-ipsum.epub', { 'dc:title': alt('lorem-ipsum'), 'dc:language': ['en'] }],
    ['documents/lorem-ipsum.rtf', { 'xmp:CreateDate': '2012-04-17T16:41:00' }],
    ['documents/lorem-ipsum.txt', { 'dc:format': 'text/plain', 'dam:size': '4484' }],
    ['documents/slides.pptx', { 'dc:title': alt('Presentation'), 'dam:numPages': '1' }],
    ['video/with-xmp.mov', { 'photoshop:Headline': 'Baltic sea timelapse title', 'tiff:ImageWidth': '640' }],
  ])('%s', async (name, expected) => {
    expect(await propertiesOf(fileWith(readFileSync(sample(name))))).toMatchObject(expected);
  });

  test('a PDF that needs a password says so', async () => {
    expect(await run(sample('documents/password.pdf'))).toMatchObject({ errorMessage: 'The PDF needs a password' });
  });
});

test.runIf(has('perl')).each([
  [
    'PDF',
    pdfOf(['a', 'b'], 'Café'),
    { 'dc:title': alt('Café'), 'dam:Producer': 'Fixture', 'dam:Physicalwidthininches': '8.5' },
  ],
  [
    'EPS',
    '%!PS-Adobe-3.0 EPSF-3.0\n%%Title: Logo\n%%BoundingBox: 0 0 144 72\n%%EndComments\n',
    { 'dc:title': alt('Logo'), 'dam:Physicalwidthininches': '2' },
  ],
  [
    'SVG',
    '<svg width="1in" viewBox="0 0 2 1"><title>Icône</title><g><title>Part</title></g></svg>',
    { 'dc:title': alt('Icône'), 'tiff:ImageLength': '48' },
  ],
  [
    'HTML',
    '<html lang=fr><title>A &amp; B</title><meta name=keywords content="x, y">',
    { 'dc:title': alt('A & B'), 'dc:subject': ['x', 'y'] },
  ],
  ['a padded sidecar', `<rdf:RDF><rdf:Description xmp:Rating="4"/></rdf:RDF>${'\0'.repeat(99)}`, { 'xmp:Rating': '4' }],
  ['a sidecar', '<rdf:RDF><rdf:Description xmp:Rating="4"/></rdf:RDF>', { 'xmp:Rating': '4' }],
])('%s gives its own fields', async (_, content, expected) => {
  expect(await propertiesOf(fileWith(content))).toMatchObject(expected);
});

test.skipIf(lacks('ffmpeg')).each(['mp3', 'm4a', 'wav', 'flac', 'ogg', 'wma'])(
  '%s gives its tags',
  async (extension) => {
    const path = ffmpegFile(`a.${extension}`, '-f lavfi -i sine=d=1:r=44100 -metadata title=Été -metadata artist=Zoë');
    expect(await propertiesOf(path)).toMatchObject({
      'dc:title': alt('Été'),
      'dc:creator': ['Zoë'],
      'xmpDM:audioSampleRate': '44100',
      ...(!['mp3', 'ogg'].includes(extension) && {
        'xmpDM:duration': { 'xmpDM:value': expect.stringMatching(/^10\d\d$/) },
      }),
    });
  },
);

describe('bad sources', () => {
  test.each([
    ['nothing', Buffer.alloc(0), 'SourceCorrupt', 'empty'],
    ['a JPEG cut in its data', jpeg.subarray(0, -200), 'SourceCorrupt', 'cut off'],
    ['a JPEG cut in its header', jpeg.subarray(0, 100), 'SourceCorrupt', 'cut off'],
    ['a cut JPEG with a whole thumbnail', withSegment(jpeg, 0xe5, jpeg).subarray(0, -200), 'SourceCorrupt', 'cut off'],
    ['noise', createHash('shake256', { outputLength: 5000 }).digest(), 'SourceUnsupported', 'not in any known format'],
  ])('%s', async (_, bytes, errorReason, message) => {
    expect(await run(fileWith(bytes, 'a.jpg'))).toMatchObject({
      errorReason,
      errorMessage: expect.stringContaining(message),
    });
  });

  test.runIf(has('perl')).each(['png', 'gif', 'tiff', 'webp', 'avif'])('a cut-off %s', async (format) => {
    const bytes = await picture().toFormat(format).toBuffer();
    expect(await run(fileWith(bytes.subarray(0, bytes.length * 0.7)))).toMatchObject({ errorReason: 'SourceCorrupt' });
  });

  test('a JPEG with a long trailer or stray header bytes is whole', async () => {
    const padded = withSegment(jpeg, 0xe5, 'x');
    const odd = Buffer.concat([
      padded.subarray(0, 7),
      Buffer.of(1, 2, 0xff),
      padded.subarray(7),
      Buffer.alloc(300_000, 1),
    ]);
    expect((await propertiesOf(fileWith(odd)))['tiff:ImageWidth']).toBe('64');
  });

  test('damaged EXIF and IPTC never cost the rendition', async () => {
    const tagged = await picture()
      .withExif({ IFD0: { Artist: 'A' }, IFD3: { GPSLatitude: '1/1 2/1 3/1' } })
      .jpeg()
      .toBuffer();
    const base = withIptc(tagged, [2, 120, Buffer.from('caption')]);
    const exifHeader = base.indexOf('Exif') - 4;
    const last = exifHeader + 1 + base.readUInt16BE(exifHeader + 2);
    const damage = fc.array(fc.tuple(fc.integer({ min: 20, max: last }), fc.integer({ min: 0, max: 255 })), {
      size: 'medium',
    });
    const property = fc.asyncProperty(damage, async (changes) => {
      const bytes = Buffer.from(base);
      for (const [at, value] of changes) if (at < exifHeader || at > exifHeader + 3) bytes[at] = value;
      expect((await propertiesOf(fileWith(bytes)))['tiff:ImageWidth']).toBe('64');
    });
    await fc.assert(property, { seed: 1 });
  });
});
