const json = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;

const manifest = (name: string): string => `packages:
  __APP_PACKAGE__:
    actions:
      ${JSON.stringify(name)}:
        function: actions/${name}/index.ts
        annotations:
          renditor-sandbox: true # The worker sees no files but this project's and its task's.
        limits:
          timeout: 60000 # milliseconds
          memorySize: 256 # megabytes
        # Inputs reach the worker as params.apiKey, from the environment or from .env:
        # inputs:
        #   apiKey: $API_KEY
`;

const code = `import { readFile, writeFile } from 'node:fs/promises';
import { SourceCorruptError, worker } from 'renditor/worker';

// Lists the most frequent words of a text. The callback runs once for each rendition.
export const main = worker(async (source, rendition) => {
  const text = await readFile(source.path, 'utf8');
  if (!text) throw new SourceCorruptError('The source is empty');

  const counts = new Map<string, number>();
  for (const word of text.toLowerCase().match(/\\p{L}+/gu) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);

  // Every key of the rendition in the request is an instruction.
  const top = Number(rendition.instructions.top ?? 10);
  const words = [...counts].sort(([, a], [, b]) => b - a).slice(0, top);
  await writeFile(rendition.path, JSON.stringify(Object.fromEntries(words)));
});
`;

const readme = (name: string): string => `# ${name}

A custom worker for Renditor. Its code is \`actions/${name}/index.ts\`, and needs no build step.

\`\`\`sh
renditor workers test               # run the cases in test/asset-compute/
renditor workers test -u            # accept what the worker makes now as expected
renditor serve --workers . --watch  # host it, and reload it on every change
\`\`\`

A job asks for it with a rendition such as \`{"worker": "${name}", "fmt": "json", "top": 3}\`.

The host supplies \`renditor/worker\`; \`types/\` holds its declarations for your editor. \`npm install\` adds Node's.
`;

/** The files of a new worker project, by path. */
export function projectFiles(name: string): Record<string, string> {
  const cases = `test/asset-compute/${name}`;
  return {
    'manifest.yml': manifest(name),
    [`actions/${name}/index.ts`]: code,
    [`${cases}/top-words/file.txt`]: 'A rose is a rose is a rose, and a thorn.\n',
    [`${cases}/top-words/params.json`]: json({ top: 2 }),
    [`${cases}/top-words/rendition.json`]: '{"a":4,"rose":3}',
    [`${cases}/empty-source/file.txt`]: '',
    [`${cases}/empty-source/params.json`]: json({ fmt: 'json', errorReason: 'SourceCorrupt' }),
    'package.json': json({
      name: name.toLowerCase(),
      private: true,
      type: 'module',
      scripts: { test: 'renditor workers test', typecheck: 'tsc' },
      devDependencies: { '@types/node': '^20', typescript: '^5' },
    }),
    'tsconfig.json': json({
      compilerOptions: {
        target: 'ES2023',
        module: 'NodeNext',
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        paths: { 'renditor/worker': ['./types/workers/sdk/index.d.ts'] },
      },
      include: ['actions'],
    }),
    '.gitignore': 'node_modules/\nbuild/\n.env\n.renditor/\n',
    'README.md': readme(name),
  };
}
