// Installs and builds what is missing or stale, so that every npm script works in a fresh clone.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command, ...args) {
  // Standard output belongs to whatever runs next, such as the demo's table.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell: process.platform === "win32" });
  if (status !== 0) process.exit(status ?? 1);
}

function lastChange(folder, extension) {
  if (!existsSync(folder)) return 0;
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(extension));
  return Math.max(0, ...files.map((file) => statSync(join(folder, file)).mtimeMs));
}

const tool = (name) => join("node_modules", ".bin", name);

if (!existsSync(tool("tsc"))) run("npm", "ci", "--include=dev", "--ignore-scripts");
if (lastChange("proto", ".proto") > lastChange("proto/gen", ".ts")) run(tool("buf"), "generate");
// The compiler's record of its last run says nothing about outputs that were deleted since.
if (!existsSync("dist")) rmSync(".cache/tsconfig.tsbuildinfo", { force: true });
run(tool("tsc"));
if (lastChange("workers/simd/assembly", ".ts") > lastChange("dist/workers/simd", ".wasm"))
  run(tool("asc"), "--config", "workers/simd/assembly/asconfig.json");
const consoleSources = [
  ["client/console", ""],
  ...["client", "errors", "proto"].map((name) => [`dist/${name}`, ".js"]),
];
if (consoleSources.some((source) => lastChange(...source) > lastChange("dist/console", ".js"))) {
  run(tool("tsc"), "-p", "client/console");
  await import("./bundle-console.mjs");
}
if (lastChange("dist", ".js") > lastChange("dist/bundle", ".js") || !existsSync("dist/bundle/run.js"))
  await import("./bundle.mjs");
