/** Runs the code in README.md and docs/. A page's samples run in order, in a folder of their own. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { startBroker } from "../../support/kafka.js";
import { CLIENT_ENV, testPython } from "../../support/python.js";
import { runWithRay } from "../../support/ray/run.js";
import { scratchDirectory } from "../../support/scratch.js";
import { CLI, startServer } from "../../support/servers.js";
import { startMoto } from "../s3/moto.js";
import { type Sample, samplesOf } from "./samples.js";

const CHECKOUT = fileURLToPath(new URL("../../..", import.meta.url));
const PAGES = ["README.md", ...readdirSync(join(CHECKOUT, "docs")).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith(".md"))
  .map((path) => ({ path, samples: samplesOf(readFileSync(join(CHECKOUT, path), "utf8")) }))
  .filter(({ samples }) => samples.length > 0);

const scratch = scratchDirectory();
scratch.file('{ "type": "module" }', "package.json");
mkdirSync(join(scratch.path, "node_modules"));
symlinkSync(CHECKOUT, join(scratch.path, "node_modules/transept"));
for (const name of ["apache-arrow", "@types", "@platformatic"])
  symlinkSync(join(CHECKOUT, "node_modules", name), join(scratch.path, "node_modules", name));

/** The files that commands name without making them. */
const given = join(scratch.path, "given");
mkdirSync(given);
symlinkSync(join(CHECKOUT, "node_modules/vega-datasets/data/flights-3m.parquet"), join(given, "flights.parquet"));
writeFileSync(join(given, "sales.csv"), "region,year,price\nN,2030,1.5\nS,2030,2\nN,2031,4\n");
const trades = scratch.file("Sym,Price,Size\nA,101.5,10\nB,99,20\n");
await promisify(execFile)(process.execPath, [CLI, "cat", trades, "--out", `${given}/trades/`, "--partition-by", "Sym"]);

const [server, broker, s3Port] = await Promise.all([
  startServer(["--demo", "--token", "secret", "--data-dir", given]),
  startBroker(),
  startMoto(),
]);
afterAll(() => Promise.all([server.stop(), broker.stop()]));
await broker.createTopic("orders", 3);
await fetch(`http://127.0.0.1:${s3Port}/lake`, { method: "PUT" });

/** The usual addresses, which the pages use, become those of this test's services. */
const localised = (source: string): string =>
  source
    .replace(/(127\.0\.0\.1|localhost):10000/g, new URL(server.url).host)
    .replace(/(127\.0\.0\.1|localhost):10001/g, new URL(server.httpUrl).host)
    .replace(/(127\.0\.0\.1|localhost):9092/g, broker.address)
    .replace(/(127\.0\.0\.1|localhost):9000/g, `127.0.0.1:${s3Port}`)
    .replace("--token TOKEN", "--token secret")
    .replace(/ \/data\b/, " .");

function environment({ needs }: Sample) {
  const remote = needs.includes("server") ? { TRANSEPT_URL: server.url, TRANSEPT_TOKEN: "secret" } : {};
  return { ...CLIENT_ENV, ...remote, KEY_ID: "test", SECRET_KEY: "test", AWS_EC2_METADATA_DISABLED: "true" };
}

const folderOf = (page: string) => join(scratch.path, basename(page, ".md"));
const fileOf = (page: string, { line }: Sample, extension: string) => join(folderOf(page), `line${line}.${extension}`);

for (const { path, samples } of PAGES) {
  mkdirSync(folderOf(path));
  if (samples.some(({ language }) => language === "sh")) cpSync(given, folderOf(path), { recursive: true });
  for (const sample of samples.filter(({ language }) => language !== "sh")) {
    const extension = sample.language === "python" ? "py" : sample.language;
    writeFileSync(fileOf(path, sample, extension), localised(sample.source));
  }
}

test("the TypeScript compiles strictly", async () => {
  const compilerOptions = { strict: true, module: "nodenext", target: "esnext", types: ["node"], skipLibCheck: true };
  scratch.file(JSON.stringify({ compilerOptions }), "tsconfig.json");
  const compiling = promisify(execFile)(join(CHECKOUT, "node_modules/.bin/tsc"), { cwd: scratch.path });
  expect((await compiling.catch((failure) => failure)).stdout).toBe("");
});

/** The command that runs a sample, and whether it would run for ever. */
async function commandFor(page: string, sample: Sample): Promise<[command: string, isEndless: boolean]> {
  const serve = `--host 127.0.0.1 --port 0 --http-port 0`;
  if (sample.language === "python") return [`"${await testPython()}" "${fileOf(page, sample, "py")}"`, false];
  // An app, as against a program.
  if (sample.language === "js" && /^export default/m.test(sample.source))
    return [`transept serve --app "${fileOf(page, sample, "js")}" ${serve}`, true];
  if (sample.language !== "sh") return [`node "${fileOf(page, sample, "js")}"`, false];
  const command = localised(sample.source)
    .replace("npx ", "")
    .replace(/ +# .*/, "");
  return command.includes("transept serve") ? [`${command} ${serve}`, true] : [command, command.includes("--follow")];
}

const ON_RAY = `
import os, runpy, sys
from local_cluster import add_node, local_cluster
with local_cluster() as cluster:
    add_node(cluster), add_node(cluster)
    os.environ["RAY_ADDRESS"] = cluster.address
    os.chdir(os.path.dirname(sys.argv[1]))
    runpy.run_path(sys.argv[1], run_name="__main__")`;

describe.each(PAGES)("$path", ({ path, samples }) => {
  test.each(samples)("$language at line $line", async (sample) => {
    // Ray may start only in its private network.
    if (sample.language === "python" && /\bray\b/.test(sample.source)) {
      const { status, output } = await runWithRay(["-c", ON_RAY, fileOf(path, sample, "py")]);
      expect(status, output).toBe(0);
      return;
    }
    const [command, isEndless] = await commandFor(path, sample);
    const script = `transept() { node "${CLI}" "$@"; }; set -o pipefail; ${command}`;
    const child = spawn("bash", ["-c", script], { cwd: folderOf(path), env: environment(sample), detached: true });
    const [errors, exited] = [text(child.stderr), once(child, "exit")];
    // The whole group, since the shell has children.
    onTestFinished(() => void (child.exitCode === null && process.kill(-child.pid, "SIGKILL")));
    child.stdin.end();
    if (isEndless) {
      const printed = once(child.stdout, "data").then(() => "output");
      expect(await Promise.race([printed, exited.then(() => errors)])).toBe("output");
      return;
    }
    child.stdout.resume();
    expect((await exited)[0], await errors).toBe(0);
  });
});
