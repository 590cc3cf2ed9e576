/** The package as users get it, in an empty folder outside the checkout. */
import { execFile, spawn } from "node:child_process";
import { copyFileSync, cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { launchBrowser } from "../../support/browser.js";
import { scratchDirectory } from "../../support/scratch.js";

const CHECKOUT = fileURLToPath(new URL("../../..", import.meta.url));
const scratch = scratchDirectory();
const TRANSPOSED = [
  { Region: "N", last: 1.5, next: 12.5 },
  { Region: "S", last: 2, next: null },
];

/** What npm set for this run would lead the inner npm back to the checkout. */
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|TRANSEPT_)/.test(name)));
Object.assign(env, { npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" });

async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(program, args, { cwd, env }).catch((failure) => {
    throw new Error(`${failure.message}\n${failure.stdout}`);
  });
  return stdout;
}

const SOURCES = {
  async "a tarball"() {
    const [{ filename, files }] = JSON.parse(
      await run(CHECKOUT, "npm", "pack", "--json", "--pack-destination", scratch.path),
    );
    expect(files.map(({ path }) => path).filter((path) => !/^(dist|proto)\/|^[^/]+$/.test(path))).toEqual([]);
    return join(scratch.path, filename);
  },

  /** A repository of the files as they are now, committed or not. */
  async "a git address"() {
    const repository = join(scratch.path, "repository");
    const paths = (await run(CHECKOUT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")).split(
      "\0",
    );
    for (const path of paths.filter((each) => each !== "" && existsSync(join(CHECKOUT, each))))
      cpSync(join(CHECKOUT, path), join(repository, path));
    await run(repository, "git", "init");
    await run(repository, "git", "add", "--all");
    await run(repository, "git", "-c", "user.name=Test", "-c", "user.email=test@localhost", "commit", "-qm", "Test");
    return `git+${pathToFileURL(repository)}`;
  },
};

describe.each(Object.keys(SOURCES))("installed from %s", (source) => {
  const home = join(scratch.path, source);
  const command = join(home, "node_modules/.bin/transept");

  beforeAll(async () => {
    mkdirSync(home);
    writeFileSync(join(home, "package.json"), '{ "type": "module", "private": true }');
    await run(home, "npm", "install", await SOURCES[source]());
    writeFileSync(join(home, "sales.csv"), "Region,Year,Price\nN,last,1.5\nS,last,2\nN,next,4\nN,next,8.5\n");
    await run(home, command, "cat", "sales.csv", "--out", "sales.parquet");
  });

  test("the command transposes a file", async () => {
    const flags = "--rows Region --cols Year --agg sum:Price --format json".split(" ");
    expect(JSON.parse(await run(home, command, "transpose", "sales.parquet", ...flags))).toEqual(TRANSPOSED);
  });

  test("a strict TypeScript program compiles, and transposes it too", async () => {
    copyFileSync(new URL("program.ts", import.meta.url), join(home, "program.ts"));
    const flags = "--strict --module nodenext --target es2022 --skipLibCheck false".split(" ");
    await run(home, join(CHECKOUT, "node_modules/.bin/tsc"), ...flags, "program.ts");
    const printed = JSON.parse(await run(home, process.execPath, "program.js"));
    expect(printed).toEqual({ rows: TRANSPOSED, numRows: 2, many: 500_000, code: "NOT_FOUND" });
  });

  test("the console loads, and shows the file", async () => {
    const browser = await launchBrowser();
    const server = spawn(command, ["serve", "--port", "0", "--table", "sales=sales.parquet"], { cwd: home, env });
    try {
      const lines = createInterface(server.stdout)[Symbol.asyncIterator]();
      await lines.next();
      const address = (await lines.next()).value.replace("console on ", "");
      const page = await browser.newPage();
      await page.goto(`${address}&table=sales`);
      await page.getByText("8.5", { exact: true }).first().waitFor();
    } finally {
      server.kill("SIGKILL");
      await browser.close();
    }
  });
});
