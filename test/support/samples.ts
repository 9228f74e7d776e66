import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** Public sample files that the project does not ship. */
export const samplesFolder = process.env.TEST_SAMPLES ?? resolve(import.meta.dirname, '../../../shared/samples');

export const hasSamples = existsSync(samplesFolder);

export const sample = (path: string) => join(samplesFolder, path);
