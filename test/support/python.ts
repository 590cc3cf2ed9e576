import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { CACHE, filling } from "./cache.js";

const run = promisify(execFile);

// Packages are installed uncompiled, so without a cache every Python would take seconds to import pandas.
delete process.env.PYTHONDONTWRITEBYTECODE;

export const PYTHON_CLIENT = fileURLToPath(new URL("../../client/python", import.meta.url));

/** The environment in which Python imports this checkout's client. */
export const CLIENT_ENV = { ...process.env, PYTHONPATH: PYTHON_CLIENT };

const HOME = join(CACHE, "python");
const PYTHON = join(HOME, "bin", "python");

/** Makes a virtual environment. */
export async function makeEnvironment(home: string, ...flags: string[]): Promise<void> {
  await run("python3", ["-m", "venv", ...flags, home]).catch((cause) => {
    throw new Error("These tests need python3, with its venv module, on the PATH.", { cause });
  });
}

async function install(requirements: URL): Promise<void> {
  const receipt = join(HOME, `installed-${createHash("sha256").update(readFileSync(requirements)).digest("hex")}`);
  if (existsSync(receipt)) return;
  await run(PYTHON, ["-m", "pip", "install", "--quiet", "--no-compile", "--requirement", fileURLToPath(requirements)]);
  writeFileSync(receipt, "");
}

/** The Python of the tests' one virtual environment. It has test/requirements.txt, and any further file that is given. */
export async function testPython(moreRequirements?: URL): Promise<string> {
  await filling("python", async () => {
    if (!existsSync(join(HOME, "bin", "pip"))) await makeEnvironment(HOME);
    await install(new URL("../requirements.txt", import.meta.url));
    if (moreRequirements !== undefined) await install(moreRequirements);
  });
  return PYTHON;
}
