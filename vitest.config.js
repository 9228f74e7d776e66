import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{shared,services,workers,test}/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'workers/examples/**'],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests wait on conditions; these only bound a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
});
