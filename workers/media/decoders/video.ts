import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { checkPage, type Picture } from '../imaging/picture.js';
import { openCommonFormat } from './common-formats.js';
import { extractFrame } from '../video.js';
import type { Instructions } from '../../../shared/protocol/instructions.js';
import type { Job } from '../../image/job.js';

export async function openVideoFrame(job: Job, { page, time }: Instructions): Promise<Picture> {
  checkPage(page, 1);
  const frame = join(job.directory, `${randomUUID()}.png`);
  await extractFrame(job.path, time, frame, job.signal, job.limits.pixels);
  return openCommonFormat(frame, 'png', {}, job);
}
