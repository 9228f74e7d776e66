import { spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';

export type ProgramName = 'ffmpeg' | 'ffprobe' | 'libreoffice' | 'libraw' | 'ghostscript' | 'fontconfig' | 'perl';

export interface Program {
  title: string;
  /** Names on the PATH, or the places where an installer puts it without adding it there. */
  commands: string[];
  /** What cannot be read without it. */
  neededFor: string;
  packages: { apt: string; brew: string };
}

const ffmpeg = { neededFor: 'video', packages: { apt: 'ffmpeg', brew: 'ffmpeg' } };

/** The optional system programs. */
export const programs: Readonly<Record<ProgramName, Program>> = {
  ffmpeg: { title: 'ffmpeg', commands: ['ffmpeg'], ...ffmpeg },
  ffprobe: { title: 'ffprobe', commands: ['ffprobe'], ...ffmpeg },
  libreoffice: {
    title: 'LibreOffice',
    commands: [
      'soffice',
      'libreoffice',
      '/Applications/LibreOffice.app/Contents/MacOS/soffice',
      'C:\\Program Files\\LibreOffice\\program\\soffice',
    ],
    neededFor: 'pictures of office documents',
    packages: { apt: 'libreoffice', brew: 'libreoffice' },
  },
  libraw: {
    title: 'LibRaw',
    commands: ['dcraw_emu', '/usr/lib/libraw/dcraw_emu'],
    neededFor: 'camera RAW files without a large enough preview',
    packages: { apt: 'libraw-bin', brew: 'libraw' },
  },
  ghostscript: {
    title: 'Ghostscript',
    commands: ['gs', 'gswin64c'],
    neededFor: 'pictures of EPS and PostScript files',
    packages: { apt: 'ghostscript', brew: 'ghostscript' },
  },
  fontconfig: {
    title: 'fontconfig',
    commands: ['fc-list'],
    neededFor: 'fonts that a PDF does not embed, and warnings of missing fonts',
    packages: { apt: 'fontconfig', brew: 'fontconfig' },
  },
  perl: {
    title: 'Perl',
    commands: ['perl'],
    neededFor: 'ExifTool, which reads and writes metadata',
    packages: { apt: 'perl', brew: 'perl' },
  },
};

export function installHint(name: ProgramName): string {
  const { apt, brew } = programs[name].packages;
  return process.platform === 'darwin' ? `brew install ${brew}` : `apt install ${apt}`;
}

/** The program's path. It is looked up each time, so one that is installed later needs no restart. */
export function findProgram(name: ProgramName): string | undefined {
  // A relative entry would mean the working directory, which may hold a client's files.
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const suffix = process.platform === 'win32' ? '.exe' : '';
  return programs[name].commands
    .flatMap((command) => (isAbsolute(command) ? [command] : folders.map((folder) => join(folder, command))))
    .map((path) => path + suffix)
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The program's path, or a `SourceUnsupportedError` that says what to install. */
export function requireProgram(name: ProgramName): string {
  const path = findProgram(name);
  if (path) return path;
  const { title, neededFor } = programs[name];
  throw new SourceUnsupportedError(`${title} is needed for ${neededFor}, and is not installed (${installHint(name)})`);
}

/** A program ended with a failure. The caller knows what that means for the source. */
export class ProgramFailure extends Error {
  override name = 'ProgramFailure';

  constructor(
    program: ProgramName,
    /** The exit code, or the name of the signal that ended it. */
    readonly status: number | string,
    readonly stderr: string,
    readonly stdout: Buffer,
  ) {
    super(`${programs[program].title} failed (${status}): ${stderr.trim().split('\n').slice(-3).join('; ')}`);
  }
}

export interface RunOptions {
  signal: AbortSignal;
  cwd?: string;
  /** Added to this process's environment. */
  env?: Record<string, string>;
  /** The most that it may write to standard output; 64 MB unless given. */
  maxOutputBytes?: number;
}

export interface ProgramOutput {
  stdout: Buffer;
  /** Its last few thousand characters. */
  stderr: string;
}

const maxStderrLength = 8000;
const killDelayMs = 1000;

/**
 * Runs a program with no shell and no input, and settles only once it has ended. Rejects with `ProgramFailure`, or with
 * the signal's reason. It stays in this process's group, so that whoever stops the group stops it too.
 */
export async function runProgram(name: ProgramName, args: string[], options: RunOptions): Promise<ProgramOutput> {
  const { signal, cwd, env, maxOutputBytes = 64 * 1024 ** 2 } = options;
  signal.throwIfAborted();
  const child = spawn(requireProgram(name), args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
  });
  const stop = () => {
    // LibreOffice's launcher passes SIGTERM on to the real process, which SIGKILL would leave running.
    child.kill('SIGTERM');
    setTimeout(() => child.kill('SIGKILL'), killDelayMs).unref();
    child.stdout.destroy();
    child.stderr.destroy();
  };

  const chunks: Buffer[] = [];
  let outputBytes = 0;
  let stderr = '';
  child.stdout.on('data', (chunk: Buffer) => {
    outputBytes += chunk.length;
    if (outputBytes > maxOutputBytes) stop();
    else chunks.push(chunk);
  });
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-maxStderrLength)));

  signal.addEventListener('abort', stop);
  const status = await new Promise<number | string>((resolve, reject) => {
    child.on('error', reject).on('close', (code, killedBy) => resolve(code ?? String(killedBy)));
  }).finally(() => signal.removeEventListener('abort', stop));

  signal.throwIfAborted();
  if (outputBytes > maxOutputBytes) throw new Error(`${programs[name].title} wrote more than ${maxOutputBytes} bytes`);
  const stdout = Buffer.concat(chunks);
  if (status !== 0) throw new ProgramFailure(name, status, stderr, stdout);
  return { stdout, stderr };
}
