import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

/** The folder that holds Renditor's package.json, whether this code runs from source or from dist/. */
export const packageRoot = dirname(require.resolve('renditor/package.json'));

export const { version } = require('renditor/package.json') as { version: string };

/** The path of a built file, such as a child process's entry. */
export const distPath = (path: string): string => join(packageRoot, 'dist', path);
