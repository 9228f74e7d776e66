import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { requireProgram } from '../programs/index.js';
import { SourceUnsupportedError } from '../../../shared/protocol/errors.js';

export interface ExifToolOutput {
  stdout: Buffer;
  stderr: string;
}

const maxOutputBytes = 256 * 1024 ** 2;

// ExifTool polls a closed input for ever. This Perl wrapper ends it within a second of its parent's exit, even after a
// SIGKILL. On Windows, Node's job object does the same.
const watchParent = `
  use POSIX ();
  my $parent = shift;
  my $check = POSIX::SigAction->new(sub { POSIX::_exit(1) if getppid != $parent; alarm 1 }, POSIX::SigSet->new, POSIX::SA_RESTART);
  $check->safe(1);
  POSIX::sigaction(POSIX::SIGALRM, $check);
  alarm 1;
  my $script = $0 = shift;
  do $script;
  die $@ || $!;
`;

function command(): [string, ...string[]] {
  // Only the program is taken from exiftool-vendored: its client parses values that must be kept as they are.
  const require = createRequire(createRequire(import.meta.url).resolve('exiftool-vendored'));
  if (process.platform === 'win32') return [require('exiftool-vendored.exe') as string];
  return [requireProgram('perl'), '-e', watchParent, String(process.pid), require('exiftool-vendored.pl') as string];
}

/** An ExifTool process that takes commands on its standard input, one at a time. While idle, it does not keep Node running. */
export class ExifToolProcess {
  readonly #child: ChildProcessWithoutNullStreams;
  #running = true;

  constructor() {
    const [program, ...start] = command();
    // A configuration file is Perl code, so none is loaded.
    this.#child = spawn(program, [...start, '-config', '', '-stay_open', 'True', '-@', '-'], {
      env: { ...process.env, LC_ALL: 'C', TZ: 'UTC', PERL_HASH_SEED: '0' },
      windowsHide: true,
    });
    const ended = () => (this.#running = false);
    this.#child.on('error', ended).on('exit', ended).stdin.on('error', ended);
  }

  get running(): boolean {
    return this.#running;
  }

  async execute(args: string[], signal: AbortSignal): Promise<ExifToolOutput> {
    if (args.some((arg) => /[\r\n]/.test(arg))) throw new Error("ExifTool's arguments cannot hold a line break");
    // The id is random, so that no text in a file can be mistaken for the end of the output.
    const id = randomInt(2 ** 47);
    const marker = `{ready${id}}`;
    const stop = () => this.stop();
    signal.addEventListener('abort', stop);
    this.#setRef('ref');
    try {
      const outputs = [readUntil(this.#child.stdout, marker), readUntil(this.#child.stderr, marker)] as const;
      this.#child.stdin.write([...args, '-charset', 'filename=utf8', '-echo4', marker, `-execute${id}\n`].join('\n'));
      const [stdout, stderr] = await Promise.all(outputs);
      return { stdout, stderr: stderr.toString() };
    } catch (error) {
      this.stop();
      signal.throwIfAborted();
      throw error;
    } finally {
      signal.removeEventListener('abort', stop);
      this.#setRef('unref');
    }
  }

  stop(): void {
    this.#running = false;
    this.#child.kill('SIGKILL');
  }

  #setRef(action: 'ref' | 'unref'): void {
    this.#child[action]();
    for (const pipe of this.#child.stdio) (pipe as Socket)[action]();
  }
}

function readUntil(stream: Readable, marker: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let tail = '';
    const onClose = () => reject(new Error(`ExifTool ended unexpectedly ${tail.trim()}`.trim()));
    const onData = (chunk: Buffer) => {
      size += chunk.length;
      if (size > maxOutputBytes) {
        reject(new SourceUnsupportedError(`The metadata is larger than the limit of ${maxOutputBytes} bytes`));
        return;
      }
      chunks.push(chunk);
      tail = (tail + chunk.subarray(-200).toString('latin1')).slice(-200);
      if (!tail.endsWith('\n') || !tail.trimEnd().endsWith(marker)) return;
      stream.off('data', onData).off('close', onClose);
      const all = Buffer.concat(chunks);
      resolve(all.subarray(0, all.lastIndexOf(marker)));
    };
    stream.on('data', onData).on('close', onClose);
  });
}
