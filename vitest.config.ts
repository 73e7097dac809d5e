import { defineConfig } from "vitest/config";

// The first test to need a toolchain downloads it, so the limits are generous.
const timeouts = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...timeouts,
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**"],
        },
      },
      {
        test: {
          ...timeouts,
          name: "interop",
          include: ["test/interop/**/*.test.ts"],
          globalSetup: "test/interop/tools/install.ts",
        },
      },
    ],
  },
});
