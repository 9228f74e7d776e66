import { copyFile, mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { ProgramFailure, runProgram } from '../programs/index.js';
import type { OpenSource, SourceFile } from '../imaging/picture.js';
import { SourceCorruptError } from '../../../shared/protocol/errors.js';
import { isCutOff } from '../containers/postscript.js';
import { readPdf } from './pdf.js';

const options = [
  ...['-dSAFER', '-dBATCH', '-dNOPAUSE', '-dQUIET', '-P-', '-sDEVICE=pdfwrite', '-dEPSCrop', '-dAutoRotatePages=/None'],
  // The PDF is only a step on the way, so its photos are not compressed with loss.
  ...['-dAutoFilterColorImages=false', '-dColorImageFilter=/FlateEncode'],
  ...['-dAutoFilterGrayImages=false', '-dGrayImageFilter=/FlateEncode'],
];

/** Ghostscript turns the program into a PDF, which is then drawn at any size like any other. */
export async function readPostScript({ path, directory, signal }: SourceFile): Promise<OpenSource> {
  if (await isCutOff(path, signal))
    throw new SourceCorruptError('The PostScript is cut off before the end of its drawing');
  // Safe mode still lets a program use the temporary folder, so it is given one with nothing else in it.
  const folder = await mkdtemp(join(directory, 'postscript-'));
  await copyFile(path, join(folder, 'source.eps'));
  try {
    await runProgram('ghostscript', [...options, '-sOutputFile=page.pdf', 'source.eps'], {
      cwd: folder,
      env: { TMPDIR: folder, TEMP: folder, TMP: folder, GS_OPTIONS: '' },
      signal,
    });
  } catch (error) {
    if (!(error instanceof ProgramFailure)) throw error;
    const cause = /Error: (.{1,200})/.exec(error.stdout.toString('latin1') + error.stderr)?.[1] ?? error.message;
    throw new SourceCorruptError(`The PostScript cannot be drawn: ${cause}`);
  }
  return readPdf(join(folder, 'page.pdf'));
}
