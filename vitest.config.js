import { relative, sep } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const isEndToEnd = ({ moduleId }) => relative(import.meta.dirname, moduleId).startsWith(`test${sep}`);

/** On a first run Vitest takes a short file for a quick one, and would end with the longest test running alone. */
class EndToEndFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => isEndToEnd(b) - isEndToEnd(a));
  }
}

export default defineConfig({
  test: {
    include: ['{shared,services,workers,test}/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'workers/examples/**'],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests wait on conditions; these only bound a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    sequence: { sequencer: EndToEndFirst },
  },
});
