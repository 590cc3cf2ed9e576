/** Fails if something in the record of the public surface has gone. Additions pass. `--refresh` rewrites the record. */
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { CLIENT_ENV, testPython } from "../support/python.js";
import { exportedNames } from "./exports.js";

const CLI = "dist/server/cli/main.js";
const [NAMES, PROTOCOL] = ["test/surface/names.txt", "test/surface/protocol.binpb"];
const { refresh } = parseArgs({ options: { refresh: { type: "boolean" } } }).values;

const matches = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name]) => name);
const help = (...command: string[]) =>
  execFileSync(process.execPath, [CLI, ...command, "--help"], { encoding: "utf8" });

function commandLine(): string[] {
  return matches(help().split("Commands:")[1], /^ {2}(\w+) \[options\]/gm).flatMap((command) => {
    const text = help(command);
    const flags = matches(text, /^ {2}(?:-\w, )?(--[\w-]+)/gm).map((flag) => `flag ${command} ${flag}`);
    return [...flags, ...matches(text, /env:\s+(\w+)/g).map((name) => `variable ${command} ${name}`)];
  });
}

const python = execFileSync(
  await testPython(new URL("../support/ray/requirements.txt", import.meta.url)),
  ["test/surface/python_names.py"],
  {
    env: CLIENT_ENV,
    encoding: "utf8",
  },
);
const now = new Set([
  ...exportedNames().map((name) => `typescript ${name}`),
  ...commandLine(),
  ...matches(readFileSync("server/rpc/operations/metrics.ts", "utf8"), /\b(transept_\w+)/g).map(
    (name) => `metric ${name}`,
  ),
  ...matches(python, /^(.+)$/gm).map((name) => `python ${name}`),
]);
const buf = (...args: string[]) => spawnSync("node_modules/.bin/buf", args, { stdio: "inherit" }).status === 0;

if (refresh) {
  writeFileSync(NAMES, `${[...now].sort().join("\n")}\n`);
  process.exit(buf("build", "--exclude-source-info", "--output", PROTOCOL) ? 0 : 1);
}

const recorded = matches(readFileSync(NAMES, "utf8"), /^(.+)$/gm);
const gone = recorded.filter((name) => !now.has(name));
for (const name of gone) console.error(`Gone: ${name}`);
if (!buf("breaking", "--against", PROTOCOL) || gone.length > 0) {
  console.error("This breaks users' programs. If it is meant to, run: npm run surface -- --refresh");
  process.exit(1);
}
console.log(
  `All ${recorded.length} recorded names are there, and ${now.size - recorded.length} that are not yet recorded.`,
);
