import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const run = promisify(execFile);

/** Where tests keep what they fetch. Git ignores it. */
export const CACHE = process.env.TRANSEPT_TEST_CACHE ?? fileURLToPath(new URL("../../.cache", import.meta.url));

/** The Python of a virtual environment that has the packages of a requirements file, made when first needed. */
export async function pythonWith(requirements: URL): Promise<string> {
  const file = fileURLToPath(requirements);
  const home = join(CACHE, `python-${createHash("sha256").update(readFileSync(file)).digest("hex").slice(0, 12)}`);
  const python = join(home, "bin", "python");
  if (existsSync(join(home, "ready"))) return python;
  mkdirSync(CACHE, { recursive: true });
  await run("python3", ["-m", "venv", home]).catch((cause) => {
    throw new Error("These tests need python3, with its venv module, on the PATH.", { cause });
  });
  await run(python, ["-m", "pip", "install", "--quiet", "--no-compile", "--requirement", file]);
  writeFileSync(join(home, "ready"), "");
  return python;
}
