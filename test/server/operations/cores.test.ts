import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { usableCores } from "../../../dist/server/cores.js";
import { scratchDirectory } from "../../support/scratch.js";

const scratch = scratchDirectory();
const all = availableParallelism();

test.each([
  ["a container, version 2", "0::/", { "cpu.max": "50000 100000\n" }, 1],
  ["no limit, version 2", "0::/", { "cpu.max": "max 100000\n" }, all],
  ["a limit further up", "0::/a/b", { "a/b/cpu.max": "max 100000", "a/cpu.max": "100000 100000" }, 1],
  ["more than the machine has", "0::/", { "cpu.max": "900000000 100000" }, all],
  ["version 1", "3:cpu,cpuacct:/docker/x", { "cpu/cpu.cfs_quota_us": "1000\n", "cpu/cpu.cfs_period_us": "1000\n" }, 1],
  ["no limit, version 1", "3:cpu:/", { "cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "1000\n" }, all],
  ["no groups", "", {}, all],
])("the cores follow the quota: %s", (_, groups, files, cores) => {
  const root = mkdtempSync(join(scratch.path, "root"));
  const limits = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  for (const [path, text] of [["proc/self/cgroup", `${groups}\n`], ...limits]) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  expect(usableCores(root)).toBe(cores);
});
