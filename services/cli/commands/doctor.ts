import { Command } from 'commander';
import { describeCapabilities, type Capabilities, type Output } from '../../../workers/media/capabilities.js';
import { version } from '../../../shared/package.js';
import { detectSandbox, gapsOf } from '../../../shared/processes/sandbox/detect.js';
import type { SandboxMode } from '../../../shared/processes/sandbox/types.js';
import { programs } from '../../../workers/media/programs/index.js';
import { serveSettings } from '../config.js';
import { addOptions, readOptions } from '../options.js';
import { formatTable } from '../table.js';
import { sandboxOptions } from '../wiring/sandbox.js';

const doctorSettings = { sandbox: serveSettings.sandbox };

const outputs: readonly [Output, string][] = [
  ['image', 'Images'],
  ['text', 'Text'],
  ['xmp', 'XMP'],
  ['video', 'MP4, WebM'],
];

/** The sandbox that `serve` would use here, as this user and with this setting. */
async function describeSandbox(mode: SandboxMode) {
  const { sandbox, problems } = mode === 'off' ? { problems: [] } : await detectSandbox(sandboxOptions());
  const unconfined = 'Workers have all the rights of this user: its files, the data folder and the network.';
  const notCovered = sandbox ? gapsOf(sandbox) : [unconfined];
  return { mode, kind: sandbox?.kind ?? ('none' as const), landlockAbi: sandbox?.landlockAbi, problems, notCovered };
}

type SandboxStatus = Awaited<ReturnType<typeof describeSandbox>>;

function sandboxReport({ mode, kind, landlockAbi, problems, notCovered }: SandboxStatus): string {
  const names = { bubblewrap: 'bubblewrap', landlock: `Landlock ${landlockAbi ?? ''} with seccomp`, none: 'none' };
  const refusal = mode === 'required' && kind === 'none' ? ', so the service refuses to start' : '';
  return [
    `Sandbox: ${names[kind]} (--sandbox ${mode})${refusal}`,
    ...problems.map((problem) => `  Not available: ${problem}`),
    ...notCovered.map((gap) => `  Not covered: ${gap}`),
  ].join('\n');
}

function report(capabilities: Capabilities, sandbox: SandboxStatus): string {
  const programRows = capabilities.programs.map(({ title, path, install, neededFor }) => [
    title,
    path ?? `missing: ${install}`,
    neededFor,
  ]);
  const formatRows = capabilities.formats.map((format) => [
    format.name,
    ...outputs.map(([output]) => {
      const status = format.outputs[output];
      const [missing] = status?.missing ?? [];
      if (missing) return `needs ${programs[missing].title}`;
      return status ? 'yes' : '-';
    }),
  ]);
  return [
    `Renditor ${version} on Node ${process.versions.node}, ${process.platform} ${process.arch}`,
    formatTable(['Program', 'Where', 'Needed for'], programRows),
    formatTable(['Source', ...outputs.map(([, title]) => title)], formatRows),
    sandboxReport(sandbox),
  ].join('\n\n');
}

/** The programs are optional, so a missing one is reported and the exit status stays 0. */
export function doctorCommand(): Command {
  const command = new Command('doctor')
    .description('show the formats that this machine can process, what to install for the rest, and the sandbox')
    .option('--json', 'print JSON');
  return addOptions(command, doctorSettings).action(async (flags: Record<string, unknown>) => {
    const capabilities = describeCapabilities();
    const sandbox = await describeSandbox(readOptions(doctorSettings, flags).sandbox);
    const facts = { version, node: process.versions.node, ...capabilities, sandbox };
    console.log(flags.json ? JSON.stringify(facts, undefined, 2) : report(capabilities, sandbox));
  });
}
