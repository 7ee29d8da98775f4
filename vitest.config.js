import { configDefaults, defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // .ci/check-clients runs these, with packages of their own and no network.
    exclude: [...configDefaults.exclude, 'test/clients/**'],
    testTimeout: 30_000,
    maxWorkers: 2,
    expect: { requireAssertions: true, poll: { timeout: 10_000, interval: 20 } },
  },
});
