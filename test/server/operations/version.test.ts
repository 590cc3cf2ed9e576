import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI } from "../../support/servers.js";

const scratch = scratchDirectory();
const inCheckout = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), "utf8");
const transept = (...args: string[]) => execFileSync(process.execPath, [CLI, ...args], { encoding: "utf8" });

test("the command, written files and the Python client have the package's version", () => {
  const { version } = JSON.parse(inCheckout("package.json"));
  expect(transept("--version")).toBe(`${version}\n`);
  const written = join(scratch.path, "written.parquet");
  transept("cat", scratch.file("X\n1\n"), "--out", written);
  expect(readFileSync(written, "latin1")).toContain(`transept version ${version} (`);
  // A Python package is built from its own folder, so it has to repeat the number.
  expect(inCheckout("client/python/pyproject.toml")).toContain(`\nversion = "${version}"\n`);
});
