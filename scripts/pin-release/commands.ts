// The command line's surface, as a list of facts. A later version must have each of them, and may have more.
import { runCommand } from './release.js';

/** The entries under a heading of the help, each with its wrapped lines joined. */
function entriesOf(help: string, heading: RegExp): string[] {
  const sections = help.split(/\n\n(?=\S)/).filter((section) => heading.test(section.split('\n')[0] ?? ''));
  return sections.flatMap((section) => section.split(/\n {2}(?=\S)/).slice(1)).map((it) => it.replace(/\n +/g, '  '));
}

/** An argument that becomes optional, or a list, still has the facts that it had. */
function argumentFacts(help: string): string[] {
  const words = help.split('\n')[0]?.match(/<.*?>|\[(?!options]|command]).*?]/g) ?? [];
  const required = words.filter((word) => word.startsWith('<')).length;
  const counts = Array.from({ length: words.length - required + 1 }, (_, optional) => required + optional);
  return [
    ...counts.map((count) => `takes ${count} argument${count === 1 ? '' : 's'}`),
    ...(words.at(-1)?.includes('...') ? ['takes a list of arguments'] : []),
  ];
}

function optionFacts(entry: string): string[] {
  const [usage = ''] = entry.split('  ');
  const flags = usage.match(/(?<=^| )--?[\w-]+/g) ?? [];
  const value = usage.includes('<') ? ' VALUE' : '';
  const variables = entry.match(/(?<=env: +)\w+/g) ?? [];
  return [...flags.map((flag) => flag + value), ...variables.map((variable) => `reads ${variable}`)];
}

/** Walks the help of every command. Facts read like `renditor serve --port VALUE`. */
export async function readCommands(checkout: string, command: string[] = []): Promise<string[]> {
  const help = await runCommand(checkout, [...command, '--help']);
  const own = [...argumentFacts(help), ...entriesOf(help, /^(?!Usage).*options:$/i).flatMap(optionFacts)];
  const facts = own.map((fact) => ['renditor', ...command, fact].join(' '));
  for (const entry of entriesOf(help, /commands:$/i)) {
    const names = entry.split(' ')[0]?.split('|') ?? [];
    for (const name of names) if (name !== 'help') facts.push(...(await readCommands(checkout, [...command, name])));
  }
  return facts;
}

/**
 * The help only claims that a variable is read. Here `serve` gets a faulty value in each of its variables, and those
 * that it complains of are proven to be read. One that takes any text, such as a folder's name, cannot be among them.
 */
export async function readValidatedVariables(checkout: string, cwd: string): Promise<string[]> {
  const variables = (await runCommand(checkout, ['serve', '--help'])).match(/(?<=env:\s+)\w+/g) ?? [];
  const env = { ...process.env, ...Object.fromEntries(variables.map((name) => [name, '? ?'])) };
  const complaints = await runCommand(checkout, ['serve'], { cwd, env }).catch(
    (error: unknown) => (error as { stderr: string }).stderr,
  );
  return variables.filter((name) => new RegExp(`\\b${name}\\b`).test(complaints));
}
