import type { Figure, Timing } from "./bench.js";
import { PEER_NAMES } from "./peer.js";

export const rounded = (value: number) => Number(value.toPrecision(value < 1000 ? 3 : 4)).toLocaleString("en-US");

/** How many times as fast as the fastest peer we were. */
export function lead({ transept, peers }: Timing): number {
  return Math.min(...Object.values(peers)) / transept;
}

function markdown(header: string[], rows: string[][]): string {
  const rule = header.map((_, column) => (column === 0 ? "---" : "---:"));
  return [header, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function timingsTable(timings: Timing[]): string {
  const peers = PEER_NAMES.filter((peer) => timings.some((timing) => peer in timing.peers));
  const rows = timings.map((timing) => {
    const { name, transept, target } = timing;
    const times = peers.map((peer) => (peer in timing.peers ? rounded(timing.peers[peer]) : ""));
    if (Object.keys(timing.peers).length === 0) return [name, rounded(transept), ...times, "", ""];
    const verdict = target === undefined ? "" : `${target}×${lead(timing) < target ? ", **missed**" : ""}`;
    return [name, rounded(transept), ...times, `${lead(timing).toFixed(2)}×`, verdict];
  });
  return markdown(["Work, in ms", "Transept", ...peers, "Lead", "Target"], rows);
}

function figuresTable(figures: Figure[]): string {
  const rows = figures.map(({ name, value, unit, atMost, atLeast }) => {
    const limit = atMost === undefined ? atLeast && `at least ${rounded(atLeast)}` : `at most ${rounded(atMost)}`;
    const isMissed = value > atMost || value < atLeast;
    return [name, `${rounded(value)} ${unit}`.trim(), `${limit ?? ""}${isMissed ? ", **missed**" : ""}`];
  });
  return markdown(["Figure", "Measured", "Target"], rows);
}

/** One suite's results as Markdown. */
export function report({ timings, figures }: { timings: Timing[]; figures: Figure[] }): string {
  return [timings.length > 0 && timingsTable(timings), figures.length > 0 && figuresTable(figures)]
    .filter(Boolean)
    .join("\n\n");
}
