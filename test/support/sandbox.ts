import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { detectSandbox } from '../../shared/processes/sandbox/detect.js';
import { writeFiles } from './worker-project.js';

/** An environment in which some programs fail, as bwrap does in a container without privileges. */
export function environmentWithBroken(...programs: string[]) {
  const script = '#!/bin/sh\necho "no permission" >&2\nexit 1\n';
  const folder = writeFiles(Object.fromEntries(programs.map((name) => [name, script])));
  for (const name of programs) chmodSync(join(folder, name), 0o755);
  return { ...process.env, PATH: [folder, process.env.PATH].join(delimiter) };
}

/** Each kind of sandbox, with the environment that selects it. `sandbox` is absent where this machine lacks that kind. */
export async function sandboxKinds() {
  const environments = { bubblewrap: process.env, landlock: environmentWithBroken('bwrap') };
  return Promise.all(
    Object.entries(environments).map(async ([kind, environment]) => {
      const { sandbox } = await detectSandbox({ environment });
      return { kind, environment, sandbox: sandbox?.kind === kind ? sandbox : undefined };
    }),
  );
}
