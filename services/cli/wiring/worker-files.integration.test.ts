import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../../test/support/scratch.js';
import { writeFiles } from '../../../test/support/worker-project.js';
import { prepareWorkerFiles } from './worker-files.js';

test('of the links in a font folder, only those to fonts are opened to the sandbox', async () => {
  const [fonts, elsewhere] = [scratch(), writeFiles({ 'real.ttf': '', 'secret.txt': '', 'folder.ttf/secret.txt': '' })];
  for (const target of ['real.ttf', 'secret.txt', 'folder.ttf', 'missing.ttf']) {
    symlinkSync(join(elsewhere, target), join(fonts, `${target}.ttf`));
  }
  await using files = await prepareWorkerFiles({ fontDir: [fonts] });
  expect(files.paths.filter((path) => path.startsWith(`${fonts}/`))).toEqual([join(fonts, 'real.ttf.ttf')]);
});
