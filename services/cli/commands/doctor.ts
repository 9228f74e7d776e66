import { Command } from 'commander';
import { describeCapabilities, type Capabilities, type Output } from '../../../workers/media/capabilities.js';
import { version } from '../../../shared/package.js';
import { detectSandbox, gapsOf } from '../../../shared/processes/sandbox/detect.js';
import type { SandboxMode } from '../../../shared/processes/sandbox/types.js';
import { InstalledFonts } from '../../../workers/media/fonts/index.js';
import { listFonts } from '../../../workers/media/fonts/list.js';
import { describeScripts } from '../../../workers/media/fonts/scripts.js';
import { programs } from '../../../workers/media/programs/index.js';
import { serveSettings } from '../config.js';
import { addOptions, readOptions } from '../options.js';
import { formatTable } from '../table.js';
import { sandboxOptions } from '../wiring/sandbox.js';
import { prepareWorkerFiles } from '../wiring/worker-files.js';

const doctorSettings = { sandbox: serveSettings.sandbox, fontDir: serveSettings.fontDir };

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

/** The fonts that workers would have with this setting. */
async function describeFonts(fontDir: string[]) {
  await using files = await prepareWorkerFiles({ fontDir });
  const fonts = new InstalledFonts(await listFonts(files.variables));
  const families = [...new Set(fonts.all.flatMap((font) => font.families.slice(0, 1)))].sort();
  return { known: fonts.known, families, scripts: describeScripts(fonts) };
}

type FontStatus = Awaited<ReturnType<typeof describeFonts>>;

function fontReport({ known, families, scripts }: FontStatus): string {
  if (!known) return 'Fonts: they cannot be listed without fontconfig';
  const listed = (drawn: boolean) => scripts.flatMap((it) => (it.drawn === drawn ? it.name : [])).join(', ') || 'none';
  return [
    `Fonts: ${families.length} ${families.length === 1 ? 'family' : 'families'} (--font-dir adds more)`,
    `  Scripts that can be drawn: ${listed(true)}`,
    `  Scripts with no font: ${listed(false)}`,
  ].join('\n');
}

function report(capabilities: Capabilities, fonts: FontStatus, sandbox: SandboxStatus): string {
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
    fontReport(fonts),
    sandboxReport(sandbox),
  ].join('\n\n');
}

/** The programs are optional, so a missing one is reported and the exit status stays 0. */
export function doctorCommand(): Command {
  const command = new Command('doctor')
    .description(
      'show the formats and scripts that this machine can process, what to install for the rest, and the sandbox',
    )
    .option('--json', 'print JSON');
  return addOptions(command, doctorSettings).action(async (flags: Record<string, unknown>) => {
    const capabilities = describeCapabilities();
    const options = readOptions(doctorSettings, flags);
    const [fonts, sandbox] = await Promise.all([describeFonts(options.fontDir), describeSandbox(options.sandbox)]);
    const facts = { version, node: process.versions.node, ...capabilities, fonts, sandbox };
    console.log(flags.json ? JSON.stringify(facts, undefined, 2) : report(capabilities, fonts, sandbox));
  });
}
