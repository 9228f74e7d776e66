import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { checkPage, type Picture, type SourceFile, type Selection } from '../imaging/picture.js';
import { openCommonFormat } from './common-formats.js';
import { extractFrame } from '../video-frame.js';

export async function openVideoFrame(source: SourceFile, { page, time }: Selection): Promise<Picture> {
  checkPage(page, 1);
  const frame = join(source.directory, `${randomUUID()}.png`);
  await extractFrame(source.path, time, frame, source.signal, source.limits.pixels);
  return openCommonFormat(frame, 'png', {}, source);
}
