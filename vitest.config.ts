import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/integration/**', '**/node_modules/**'],
    globalSetup: 'test/support/build.ts',
    // The default leaves one core idle, which on a small machine is half of it.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // Above the bound in test/support/launcher.ts, whose failure says more.
    testTimeout: 90_000,
    hookTimeout: 90_000,
  },
});
