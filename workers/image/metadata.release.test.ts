import { readFileSync, statSync } from 'node:fs';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { splitJpeg } from '../media/containers/jpeg.js';
import {
  expectColour,
  has,
  quadrants,
  refusal,
  rendered,
  runImageWorker,
  saved,
  setTags,
  tagsOf,
  texture,
  upright,
} from '../../test/support/pictures.js';
import { fileOf } from '../../test/support/run-worker.js';
import { hasSamples, sample } from '../../test/support/samples.js';

const [creator, rights] = ['Zoë <b> & Co', '© 2020 Åsa'];
const title = 'Crème <brûlée>';
const xmp = Buffer.from(
  `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
   <rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Label="Crème &lt;brûlée>"/></rdf:RDF></x:xmpmeta>`,
).toString('base64');

describe.runIf(has('exiftool'))('metadata', () => {
  let photo;
  beforeAll(async () => {
    const preview = await saved(quadrants(30, 20).jpeg());
    photo = setTags(
      await saved(quadrants().rotate(270).withMetadata({ orientation: 6, density: 240 }).jpeg(), 'a.jpg'),
      ...[
        `-Artist=${creator}`,
        `-EXIF:Copyright=${rights}`,
        '-Model=Box',
        '-GPSLatitude=48.85',
        '-XMP:GPSLongitude=2.35',
      ],
      ...['-IPTC:City=Paris', '-XMP:UsageTerms=Ask first', `-ThumbnailImage<=${preview}`],
    );
  });
  const present = (tags, ...names) => names.filter((name) => name in tags);
  const others = ['GPSLatitude', 'GPSLongitude', 'Model', 'City'];

  test.each(['jpg', 'png', 'tiff', 'webp', 'avif'])('a %s keeps creator and rights, and nothing else', async (fmt) => {
    const tags = tagsOf((await rendered(photo, { fmt, width: 60 })).path);
    expect(tags).toMatchObject({ Creator: creator, Rights: rights, UsageTerms: 'Ask first' });
    if (fmt === 'jpg') expect(tags).toMatchObject({ Artist: creator, Copyright: rights, XResolution: 240 });
    expect(present(tags, ...others, 'ThumbnailImage')).toEqual([]);
  });

  test.each([
    ['jpg', [`-IPTC:By-line=${creator}`, `-IPTC:CopyrightNotice=${rights}`]],
    ['jpg', [`-XMP:Creator=${creator}`, `-XMP:Rights=${rights}`, '-Artist=Outdated']],
    ['tif', [`-Artist=${creator}`, `-EXIF:Copyright=${rights}`]],
    ['png', [`-XMP:Creator=${creator}`, `-XMP:Rights=${rights}`]],
  ])('rights are found in a %s with %j', async (extension, assignments) => {
    const source = setTags(await saved(quadrants().toFormat(extension), `a.${extension}`), ...assignments);
    expect(tagsOf((await rendered(source)).path)).toMatchObject({ Creator: creator, Rights: rights });
  });

  test('none keeps nothing, not even through a pixel file', async () => {
    const tags = tagsOf(
      (await rendered(photo, { fmt: 'jpg', keepMetadata: 'none', colorSpace: 'p3', rotate: 90 })).path,
    );
    expect(present(tags, ...others, 'Creator', 'Artist', 'Copyright', 'Orientation')).toEqual([]);
  });

  test.each(['jpg', 'png', 'tiff', 'webp', 'avif'])(
    'all keeps everything in a %s but what describes the old pixels',
    async (fmt) => {
      const output = await rendered(photo, { fmt, width: 60, keepMetadata: 'all' });
      const tags = tagsOf(output.path);
      expect(tags).toMatchObject({
        Artist: creator,
        Model: 'Box',
        GPSLatitude: 48.85,
        ImageWidth: 60,
        XResolution: 240,
      });
      expect([tags.Orientation ?? 1, tags.ThumbnailImage]).toEqual([1, undefined]);
      expectColour((await rendered(output.path)).corners, upright, 12);
    },
  );

  test('write-back changes the XMP and not one byte of the picture', async () => {
    const results = await runImageWorker(photo, [{ fmt: 'jpeg', xmp }, { xmp }, { fmt: 'jpg', xmp, width: 500 }]);
    for (const { path, contentType, width, height } of results.map(fileOf)) {
      expect(splitJpeg(readFileSync(path)).rest).toEqual(splitJpeg(readFileSync(photo)).rest);
      expect(tagsOf(path)).toMatchObject({ Label: title, UsageTerms: 'Ask first', Model: 'Box', Orientation: 6 });
      expect([contentType, width, height]).toEqual(['image/jpeg', 80, 120]);
    }
  });

  test.each(['jpg', 'png', 'gif', 'webp'])('xmp also goes into a %s that is made anew', async (fmt) => {
    const output = await rendered(photo, { fmt, width: 30, xmp });
    expect([output.size, tagsOf(output.path).Label]).toEqual([[30, 20], title]);
  });

  test('jpegSize counts the metadata', async () => {
    const source = setTags(await saved(texture(300, 200).jpeg(), 'a.jpg'), `-Description=${'long '.repeat(1000)}`);
    const { path } = await rendered(source, { fmt: 'jpg', keepMetadata: 'all', xmp, jpegSize: 20_000 });
    expect(statSync(path).size).toSatisfy((size) => size > 18_000 && size <= 20_000);
    expect((await sharp(path).metadata()).xmp.length).toBeGreaterThan(5000);
  });

  test.runIf(hasSamples).each(['documents/lorem-ipsum.pdf', 'formats/two-layers.psd'])(
    'write-back into %s',
    async (name) => {
      const fmt = name.slice(-3);
      expect(tagsOf(fileOf((await runImageWorker(sample(name), [{ fmt, xmp }]))[0]).path).Label).toBe(title);
      expect(await refusal(sample(name), { fmt, xmp, width: 10 })).toMatch(/^RenditionFormatUnsupported/);
    },
  );

  test('a value that is not XMP is named', async () => {
    expect(await refusal(photo, { fmt: 'jpg', xmp: btoa('<open') })).toMatch(/xmp: /);
  });
});
