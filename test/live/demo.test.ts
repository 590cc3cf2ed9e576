import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { afterAll, expect, test } from "vitest";
import { CLI, startServer } from "../support/servers.js";

const server = await startServer(["--demo"]);
afterAll(() => server.stop());

/** What `cat --follow` prints, up to the line that makes it enough. */
async function followed(args: string[], isEnough: (lines: string[]) => boolean): Promise<string[]> {
  const flags = ["--server", server.url, "--token", server.token, "--follow"];
  const child = spawn(process.execPath, [CLI, "cat", ...args, ...flags], { stdio: ["ignore", "pipe", "inherit"] });
  const lines = [];
  for await (const line of createInterface(child.stdout)) if (lines.push(line) && isEnough(lines)) break;
  child.kill("SIGKILL");
  return lines;
}

test.concurrent("piped, it prints a snapshot and then each change", async () => {
  const lines = await followed(["trades"], (all) => all.at(-2)?.startsWith("added"));
  expect(lines[0]).toBe("Change,Timestamp,Sym,Exchange,Price,Size");
  const times = lines.slice(1).map((line) => Date.parse(line.split(",")[1]));
  expect(times.length).toBeGreaterThan(1000);
  expect(times).toEqual(times.map((_, row) => times[0] + row * 50));
});

test.concurrent("as JSON, each change is a line", async () => {
  const lines = await followed(["volume_by_exchange", "--format", "json"], (all) => all.length === 2);
  const [first, second] = lines.map((line) => JSON.parse(line));
  expect([first.change, first.rows.length, second.change]).toEqual(["snapshot", 6, "modified"]);
  expect(Object.keys(first.rows[0]).sort()).toEqual(["East", "North", "South", "Sym", "West"]);
});

test.concurrent("as a table, it draws the latest rows again and again", async () => {
  const lines = await followed(
    ["trades", "--format", "table"],
    (all) => all.filter((line) => line === "").length === 2,
  );
  const [first, second] = lines
    .join("\n")
    .split("\n\n")
    .map((frame) => frame.trim().split("\n"));
  expect(first.at(-1)).toMatch(/^20 of [\d,]+ rows, 5 columns$/);
  expect(second.at(-2) > first.at(-2)).toBe(true);
});
