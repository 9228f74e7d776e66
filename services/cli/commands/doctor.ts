import { Command } from 'commander';
import { describeCapabilities, type Capabilities, type Output } from '../../../workers/media/capabilities.js';
import { version } from '../../../shared/package.js';
import { programs } from '../../../workers/media/programs/index.js';
import { formatTable } from '../table.js';

const outputs: readonly [Output, string][] = [
  ['image', 'Images'],
  ['text', 'Text'],
  ['xmp', 'XMP'],
  ['video', 'MP4, WebM'],
];

function report(capabilities: Capabilities): string {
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
  ].join('\n\n');
}

/** The programs are optional, so a missing one is reported and the exit status stays 0. */
export function doctorCommand(): Command {
  return new Command('doctor')
    .description('show the formats that this machine can process, and what to install for the rest')
    .option('--json', 'print JSON')
    .action(({ json }: { json?: boolean }) => {
      const capabilities = describeCapabilities();
      const facts = { version, node: process.versions.node, ...capabilities };
      console.log(json ? JSON.stringify(facts, undefined, 2) : report(capabilities));
    });
}
