import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { caseClashes, planZipEntries } from '../../shared/protocol/zip-entries.js';
import type { Warn } from '../../shared/protocol/warnings.js';
import { downloadedFile } from '../sdk/downloads.js';
import { worker } from '../sdk/index.js';
import { ZipWriter } from './zip-writer.js';

/** Each block is compressed by itself, so a fixed size gives the same bytes each time. */
const blockBytes = 1024 ** 2;

/** `fmt: zip` */
export const main = worker(
  async (_source, rendition, params) => {
    const entries = await planZipEntries(rendition.instructions, params.limits.zipEntries);
    warnOfCase(caseClashes(entries), rendition.warn);
    const file = await open(rendition.path, 'w');
    try {
      const zip = new ZipWriter(file);
      for (const { url, path } of entries)
        await zip.add(path, createReadStream(downloadedFile(url, params), { highWaterMark: blockBytes }));
      await zip.finish();
    } finally {
      await file.close();
    }
    await rendition.setContentType('application/zip');
  },
  { disableSourceDownload: true },
);

function warnOfCase(clashes: [string, string][], warn: Warn): void {
  for (const paths of clashes) {
    const names = paths.map((path) => JSON.stringify(path.slice(-200))).join(' and ');
    warn('PathsDifferOnlyInCase', `Windows and macOS ignore case, so they cannot unpack both ${names}`);
  }
}
