import { defineConfig } from "vitest/config";

// Tests run the compiled package as users do, so Vite must leave it alone.
const common = { server: { deps: { external: [/\/dist\//] } }, testTimeout: 60_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...common,
          name: "unit",
          // Each file has servers of its own, and loading the client afresh for each would take a fifth of the time.
          isolate: false,
          include: ["test/**/*.test.ts"],
          exclude: ["test/integration/**"],
        },
      },
      {
        test: {
          ...common,
          name: "integration",
          // Brokers, browsers and clusters can stall on a busy machine. A test that needed its retry is reported.
          retry: 1,
          include: ["test/integration/**/*.test.ts"],
          testTimeout: 300_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
