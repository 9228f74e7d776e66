import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { planZipEntries } from '../../shared/protocol/zip-entries.js';
import { downloadedFile } from '../sdk/downloads.js';
import { worker } from '../sdk/index.js';
import { ZipWriter } from './zip-writer.js';

/** Each block is compressed by itself, so a fixed size gives the same bytes each time. */
const blockBytes = 1024 ** 2;

/** `fmt: zip` */
export const main = worker(
  async (_source, rendition, params) => {
    const file = await open(rendition.path, 'w');
    try {
      const zip = new ZipWriter(file);
      for (const { url, path } of await planZipEntries(rendition.instructions, params.limits.zipEntries))
        await zip.add(path, createReadStream(downloadedFile(url, params), { highWaterMark: blockBytes }));
      await zip.finish();
    } finally {
      await file.close();
    }
    await rendition.setContentType('application/zip');
  },
  { disableSourceDownload: true },
);
