import { defineConfig } from 'vitest/config';
import { skipSummary } from './test/support/requirements.ts';

const besideCode = '{shared,services,workers}/**';
const globalSetup = ['test/support/global-setup.ts'];

const tier = (name, include, more) => ({
  test: {
    name,
    include,
    exclude: ['**/node_modules/**', 'workers/examples/**'],
    // Tests wait on conditions; these only bound a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    ...more,
  },
});

export default defineConfig({
  test: {
    reporters: ['default', skipSummary],
    projects: [
      tier('unit', [`${besideCode}/!(*.integration|*.release).test.ts`], { setupFiles: ['test/support/unit-only.ts'] }),
      tier('integration', [`${besideCode}/*.integration.test.ts`, 'test/*.test.ts'], { globalSetup }),
      tier('release', [`${besideCode}/*.release.test.ts`, 'test/release/**/*.test.ts'], { globalSetup }),
    ],
  },
});
