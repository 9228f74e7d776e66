import { bufferSource } from './containers/byte-source.js';
import { numbersOf, TiffReader, type TiffFields } from './containers/tiff.js';
import { rawTypes } from './formats.js';
import { hintedAmong, type Hints, type MediaType } from './media-type.js';

const tags = { compression: 0x103, photometric: 0x106, make: 0x10f, subDirectories: 0x14a, dngVersion: 0xc612 };

/** These photometric values mean a colour filter array, and linear raw. */
const sensorPhotometrics = [32803, 34892];
/** These compression schemes are proprietary to Sony, Samsung, Nikon, Kodak and Pentax. */
const sensorCompressions = [32767, 32769, 32770, 32772, 34713, 65000, 65535];

const makers: readonly [RegExp, string][] = [
  [/nikon/i, 'nef'],
  [/sony/i, 'arw'],
  [/pentax|ricoh/i, 'pef'],
  [/samsung/i, 'srw'],
  [/kodak/i, 'dcr'],
  [/epson/i, 'erf'],
  [/hasselblad/i, '3fr'],
  [/mamiya/i, 'mef'],
  [/leaf/i, 'mos'],
];

export const rawType = (extension: string): MediaType => ({
  mime: rawTypes.get(extension) ?? 'image/x-adobe-dng',
  extension,
});

/** Most camera RAW formats are TIFF files. Sensor data tells them from a TIFF that merely names a camera. */
export function sniffTiff(head: Buffer, hints: Hints): MediaType {
  if (head.toString('latin1', 8, 11) === 'CR\x02') return rawType('cr2');
  if (/^(IIII.waR|MMMMRaw)/s.test(head.toString('latin1', 8, 16))) return rawType('iiq');

  const reader = new TiffReader(bufferSource(head));
  const first = reader.page();
  if (first.has(tags.dngVersion)) return rawType('dng');
  const makeField = first.get(tags.make);
  const make = Buffer.isBuffer(makeField) ? makeField.toString('latin1') : '';
  const hinted = hintedAmong(rawTypes, hints);
  if ([first, ...reader.children(first, tags.subDirectories)].some(holdsSensorData)) {
    return hinted ?? rawType(makers.find(([pattern]) => pattern.test(make))?.[1] ?? 'dng');
  }
  // The sensor's directory may lie beyond the head.
  if (hinted && make && first.has(tags.subDirectories)) return hinted;
  return { mime: 'image/tiff', extension: 'tif' };
}

function holdsSensorData(directory: TiffFields): boolean {
  const [photometric = 0] = numbersOf(directory.get(tags.photometric));
  const [compression = 0] = numbersOf(directory.get(tags.compression));
  return sensorPhotometrics.includes(photometric) || sensorCompressions.includes(compression);
}
