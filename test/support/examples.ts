import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../../shared/package.js';
import { scratch } from './scratch.js';

/** The fenced blocks of one language in a page of the manual. */
export function blocksOf(page: string, language: string): string[] {
  const text = readFileSync(join(packageRoot, page), 'utf8');
  return Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, 'gms')), ([, block]) => block);
}

/** A user's project with these files, in which `renditor` is this package. */
export function userProject(files: Record<string, string | Buffer>) {
  const folder = scratch();
  mkdirSync(join(folder, 'node_modules/@types'), { recursive: true });
  symlinkSync(packageRoot, join(folder, 'node_modules/renditor'));
  symlinkSync(join(packageRoot, 'node_modules/@types/node'), join(folder, 'node_modules/@types/node'));
  for (const [name, content] of Object.entries({ 'package.json': '{"type":"module"}', ...files }))
    writeFileSync(join(folder, name), content);

  async function run(command: string, args: string[], env = {}) {
    const options = { cwd: folder, env: { ...process.env, ...env } };
    const { stdout } = await promisify(execFile)(command, args, options).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    return stdout;
  }
  return {
    folder,
    run,
    tool: (path: string, args: string[]) => run(process.execPath, [join(packageRoot, 'node_modules', path), ...args]),
  };
}
