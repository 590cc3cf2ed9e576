/** Puts a suite's results into docs/performance.md, and draws its chart where the page shows one. */
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Timing } from "./bench.js";
import { rounded } from "./report.js";

const doc = (name: string) => fileURLToPath(new URL(`../../../docs/${name}`, import.meta.url));

const COLOURS = { Transept: "#2563eb", DuckDB: "#d97706", Polars: "#0d9488" };
const [WIDTH, LABELS, BARS, BAR, GAP] = [860, 290, 420, 14, 14];

/** A group of bars for each piece of work, each as a share of the slowest in its group. */
function chart(timings: Timing[]): string {
  const engines = Object.keys(COLOURS);
  const groupHeight = engines.length * BAR + GAP;
  const shapes = timings.flatMap(({ name, transept, peers }, group) => {
    const times = engines.map((engine) => (engine === "Transept" ? transept : (peers[engine] ?? 0)));
    const top = GAP + group * groupHeight;
    const bars = times.map((time, at) => {
      const [y, length] = [top + at * BAR, Math.round((time / Math.max(...times)) * BARS)];
      const bar = `<rect x="${LABELS}" y="${y}" width="${length}" height="${BAR - 2}" fill="${COLOURS[engines[at]]}"/>`;
      return `${bar}<text x="${LABELS + length + 6}" y="${y + 10}" font-size="11">${engines[at]} ${rounded(time)} ms</text>`;
    });
    return [`<text x="${LABELS - 10}" y="${top + 24}" text-anchor="end" font-size="13">${name}</text>`, ...bars];
  });
  const size = `width="${WIDTH}" height="${GAP + timings.length * groupHeight}"`;
  const open = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" fill="#1f2937" role="img">`;
  return [
    open,
    "<title>Times in milliseconds; shorter is faster</title>",
    `<rect ${size} fill="white"/>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}

export function publish(suite: string, markdown: string, timings: Timing[]): void {
  const page = readFileSync(doc("performance.md"), "utf8");
  const section = new RegExp(`(<!-- bench ${suite} -->).*?(<!-- end -->)`, "s");
  if (!section.test(page))
    throw new Error(`docs/performance.md has no place for ${suite}. Add "<!-- bench ${suite} --> <!-- end -->".`);
  writeFileSync(
    doc("performance.md"),
    page.replace(section, (_, open, close) => `${open}\n\n${markdown}\n\n${close}`),
  );
  if (page.includes(`(${suite}.svg)`)) writeFileSync(doc(`${suite}.svg`), chart(timings));
  execFileSync("npx", ["biome", "format", "--write", doc("performance.md")], { stdio: "ignore" });
}
