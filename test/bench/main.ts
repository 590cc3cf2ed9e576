/** `npm run bench -- [SUITE...] [--only REGEX] [--peers DuckDB,Polars] [--rows N] [--runs N] [--publish]` */
import { readdirSync } from "node:fs";
import { parseArgs } from "node:util";
import { Bench } from "./harness/bench.js";
import { PEER_NAMES } from "./harness/peer.js";
import { publish } from "./harness/publish.js";
import { report } from "./harness/report.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    publish: { type: "boolean" },
    only: { type: "string" },
    peers: { type: "string", default: PEER_NAMES.join() },
    rows: { type: "string", default: "10000000" },
    runs: { type: "string", default: "10" },
  },
});
const settings = {
  only: values.only === undefined ? undefined : new RegExp(values.only),
  peers: values.peers.split(","),
  rows: Number(values.rows),
  runs: Number(values.runs),
};

const everySuite = readdirSync(new URL("suites", import.meta.url)).flatMap(
  (file) => /^(.*)\.ts$/.exec(file)?.[1] ?? [],
);
for (const name of positionals.length > 0 ? positionals : everySuite) {
  const suite = await import(`./suites/${name}.ts`);
  // A suite that takes minutes runs only when it is named.
  if (suite.isLong && positionals.length === 0) continue;
  const bench = new Bench(settings);
  try {
    await suite.default(bench);
  } finally {
    await bench.close();
  }
  console.log(`### ${suite.title}\n\n${report(bench)}\n`);
  if (values.publish) publish(name, report(bench), bench.timings);
}
