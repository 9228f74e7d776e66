import { readFileSync, writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import sharp from 'sharp';
import { checkedModelSchema } from '../../services/workflows/model/check.js';
import { conditionSchema, evaluate } from '../../services/workflows/model/conditions.js';
import { readDocument } from '../../services/workflows/model/document.js';
import type { Variables } from '../../services/workflows/model/fields.js';
import { fill, placeholderProblems } from '../../services/workflows/model/placeholders.js';
import { GenericError } from '../../shared/protocol/errors.js';
import { compileGlob } from '../../shared/text/glob.js';
import { bufferSource } from '../../workers/media/containers/byte-source.js';
import { cameraSettingsOf, densityOfExif, openExif, parseExif } from '../../workers/media/containers/exif.js';
import { countSequenceFrames } from '../../workers/media/containers/image-sequence.js';
import { createSegment, joinJpeg, splitJpeg } from '../../workers/media/containers/jpeg.js';
import { stampJpeg, withProfile } from '../../workers/media/containers/jpeg-stamp.js';
import { iptcDatasetsIn } from '../../workers/media/containers/photoshop.js';
import { isCutOff } from '../../workers/media/containers/postscript.js';
import { withoutLinks } from '../../workers/media/decoders/office-links.js';
import { isSrgbProfile } from '../../workers/media/imaging/icc.js';
import { postProcess } from '../../workers/media/imaging/post-process.js';
import { sniff } from '../../workers/media/sniff.js';
import { exifToXmp } from '../../workers/media/xmp/exif.js';
import { ExifTool } from '../../workers/media/xmp/exiftool.js';
import { splitExtended } from '../../workers/media/xmp/extended.js';
import { iptcToXmp } from '../../workers/media/xmp/iptc.js';
import { emptyDocument, type XmpDocument } from '../../workers/media/xmp/model.js';
import { readEmbeddedXmp, readXmp } from '../../workers/media/xmp/read.js';
import { rightsOf } from '../../workers/media/xmp/rights.js';
import { formatXmp } from '../../workers/media/xmp/write.js';
import { describeSource } from '../../workers/metadata/describe.js';
import { extract } from '../../workers/metadata/extract.js';
import type { Source } from '../../workers/sdk/index.js';
import { extractText } from '../../workers/text/extract.js';
import type { TargetName } from './fixtures.js';

interface Input {
  bytes: Buffer;
  /** A file that holds the bytes. */
  path: string;
  directory: string;
}

/** The ways in which an input is read. Each step runs even if the one before it refused the input. */
export type Target = ((input: Input) => unknown)[];

const { signal } = new AbortController();
const exiftool = new ExifTool();
const sourceAt = (path: string) => ({ path, hints: {} }) as Source;
const plainJpeg = readFileSync(new URL('../../test/fixtures/formats/sample.jpg', import.meta.url));
sharp.cache(false);
sharp.concurrency(1);

/** The pixel limit is low, since an image that really is large may take long. */
const render = ({ path, directory }: Input, instructions = {}) =>
  postProcess({
    path,
    directory,
    signal,
    limits: { pixels: 1_000_000 },
    warn: () => undefined,
    instructions: { fmt: 'jpg', width: 8, height: 8, ...instructions },
    watermarkFile: () => Promise.resolve(path),
  });

/** The library parses every XMP rendition, so one that cannot be read back is a finding. */
function writeAndReadBack(document: XmpDocument): void {
  const xmp = Buffer.from(formatXmp(document));
  try {
    extract('metadata', xmp.toString('base64'));
  } catch (error) {
    throw new Error(`The XMP that was written cannot be read: ${(error as Error).message}`, { cause: error });
  }
}

const describe = async ({ path }: Input) => writeAndReadBack(await describeSource(exiftool, sourceAt(path), signal));
const readText = ({ path }: Input) => extractText(sourceAt(path), undefined, () => undefined);

/** The first line is the text under test, and the rest is the value that it is applied to. */
function withValue(use: (text: string, value: string, variables: Variables) => unknown) {
  return ({ bytes }: Input) => {
    const [text = '', ...rest] = bytes.toString().split('\n');
    const value = rest.join('\n');
    const metadata = { note: value, list: [value, 1, null], nested: { 'a.b': value, size: 5 } };
    const payload = { id: '1', path: value, name: 'a.jpg', folder: '/content/dam', exists: true, size: 9, metadata };
    return use(text, value, { payload, now: '2020-01-02T03:04:05Z' });
  };
}

export const targets: Record<TargetName, Target> = {
  sniff: [({ path }) => sniff(path)],
  jpeg: [render, describe, ({ bytes }) => stampJpeg(bytes, { density: { x: 72, y: 72 }, orientation: 6 })],
  tiff: [render],
  png: [render],
  apng: [render, (input) => render(input, { fmt: 'webp' })],
  clip: [
    (input) => {
      const { segments, rest } = splitJpeg(plainJpeg);
      writeFileSync(
        input.path,
        joinJpeg([createSegment('photoshop', input.bytes.subarray(0, 65_000)), ...segments], rest),
      );
      // A source without a usable path fails the instruction, and is not itself at fault.
      return render(input, { clip: true }).catch((error: unknown) => {
        if (!(error instanceof GenericError)) throw error;
      });
    },
  ],
  sequence: [({ bytes }) => countSequenceFrames(bufferSource(bytes))],
  eps: [({ path }) => isCutOff(path, signal)],
  bmp: [render],
  sgi: [render],
  psd: [render],
  tags: [describe],
  exif: [
    ({ bytes }) => writeAndReadBack({ ...emptyDocument(), properties: exifToXmp(bytes) }),
    ({ bytes }) => [cameraSettingsOf(openExif(bytes)), densityOfExif(parseExif(bytes))],
    ({ bytes }) => rightsOf({ exif: parseExif(bytes) }),
  ],
  iptc: [
    ({ bytes }) => writeAndReadBack({ ...emptyDocument(), properties: iptcToXmp(iptcDatasetsIn(bytes) ?? bytes) }),
    ({ bytes }) => rightsOf({ iptc: bytes }),
  ],
  icc: [
    ({ bytes }) => isSrgbProfile(bytes),
    (input) => {
      writeFileSync(input.path, withProfile(plainJpeg, input.bytes.subarray(0, 65_000)));
      return render(input);
    },
  ],
  xmp: [
    ({ bytes }) => splitExtended(readXmp(bytes)),
    ({ bytes }) => writeAndReadBack(readEmbeddedXmp([bytes]).document),
    ({ bytes }) => rightsOf({ xmp: bytes }),
  ],
  rtf: [readText],
  markup: [readText, describe],
  zip: [readText, describe, async ({ path }) => buffer(await withoutLinks(path, signal))],
  package: [readText, describe, async ({ path }) => buffer(await withoutLinks(path, signal))],
  model: [({ bytes }) => readDocument('model', checkedModelSchema, bytes)],
  condition: [withValue((text, _, variables) => conditionSchema.safeParse(text).success && evaluate(text, variables))],
  placeholder: [withValue((text, _, variables) => placeholderProblems(text).length === 0 && fill([text], variables))],
  // No route accepts a longer pattern.
  glob: [
    withValue((text, value) => (['path', 'stars'] as const).map((it) => compileGlob(text.slice(0, 1000), it)(value))),
  ],
};
