import type { DetectOptions } from '../../../shared/processes/sandbox/detect.js';
import { findProgram, type ProgramName, programs } from '../../../workers/media/programs/index.js';

/** What a sandbox needs to know of this installation. */
export const sandboxOptions = (privatePaths: string[] = []): DetectOptions => ({
  environment: process.env,
  privatePaths,
  programs: (Object.keys(programs) as ProgramName[]).flatMap((name) => findProgram(name) ?? []),
});
