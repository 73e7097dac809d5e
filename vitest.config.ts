import { defineConfig } from "vitest/config";

// The first test to need a toolchain downloads it, so the limits are generous.
const common = { testTimeout: 300_000, hookTimeout: 300_000, setupFiles: "test/support/setup.ts" };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...common,
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**"],
        },
      },
      {
        test: {
          ...common,
          name: "interop",
          include: ["test/interop/**/*.test.ts"],
        },
      },
    ],
  },
});
