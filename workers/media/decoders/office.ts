import { mkdir, mkdtemp, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { requireProgram, runProgram } from '../programs/index.js';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import type { Job } from '../../image/job.js';
import type { Reader } from '../../image/open-source.js';
import { withoutLinks } from './office-links.js';
import { lockedDownSettings } from './office-settings.js';
import { readPdf } from './pdf.js';

/** LibreOffice turns the document into a PDF, which is then drawn at any size like any other. */
export async function readOffice(job: Job): Promise<Reader> {
  if (['doc', 'ppt', 'xls'].includes(job.type.extension)) {
    // The links in these cannot be found and cut.
    throw new SourceUnsupportedError(
      `Pictures of .${job.type.extension} files are not supported: save it as .${job.type.extension}x`,
    );
  }
  requireProgram('libreoffice');
  const folder = await mkdtemp(join(job.directory, 'office-'));
  // A profile of its own keeps one document from leaving settings or macros for the next, and lets jobs run at once.
  const profile = join(folder, 'profile');
  await mkdir(join(profile, 'user'), { recursive: true });
  await writeFile(join(profile, 'user', 'registrymodifications.xcu'), lockedDownSettings);
  const source = `source.${job.type.extension}`;
  await writeFile(join(folder, source), await withoutLinks(job.path, job.signal));

  const quiet = ['--headless', '--norestore', '--nolockcheck', '--nologo', '--nodefault'];
  const conversion = ['--convert-to', `pdf:writer_pdf_Export:${exportOptions(job)}`, '--outdir', folder, source];
  await runProgram('libreoffice', [`-env:UserInstallation=${pathToFileURL(profile).href}`, ...quiet, ...conversion], {
    cwd: folder,
    env: { HOME: folder, TMPDIR: folder },
    signal: job.signal,
  });
  const pdf = join(folder, 'source.pdf');
  if (await stat(pdf).catch(() => undefined)) return readPdf(pdf);
  throw new SourceCorruptError('LibreOffice cannot open the document: it is damaged');
}

/** A long document is exported only as far as the last page that is asked for, unless its pages are to be counted. */
function exportOptions({ asked }: Job): string {
  const lastPage = Math.max(...asked.map(({ page = 1 }) => page));
  const countsPages = asked.some(({ fmt }) => fmt === 'json');
  return JSON.stringify(countsPages ? {} : { PageRange: { type: 'string', value: `1-${lastPage}` } });
}
