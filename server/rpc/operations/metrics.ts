/** Prometheus metrics. */
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { memoryBudget } from "../../../workers/columns/memory.js";
import { KAFKA_LAG, REQUESTS, TICKS } from "../../engine/measurements.js";
import { liveTablesOf } from "../../engine/relation.js";
import type { ServerState } from "../dispatcher.js";
import type { PlainRoute } from "../http/plain-route.js";

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

/** Read at each scrape. */
const GAUGES: Record<string, [help: string, read: (state: ServerState) => number]> = {
  transept_requests_in_progress: ["Calls under way, subscriptions included.", ({ calls }) => calls.count],
  transept_sessions: ["Open sessions.", ({ sessions }) => sessions.count],
  transept_pool_workers: ["Threads in the pool.", ({ pool }) => pool.workers],
  transept_pool_queued_jobs: ["Jobs that wait for a thread.", ({ pool }) => pool.queued],
  transept_memory_held_bytes: ["The resident size, which the budget is held against.", () => process.memoryUsage.rss()],
  transept_memory_budget_bytes: ["The memory budget.", memoryBudget],
  transept_published_tables: ["Published tables.", ({ published }) => published.entries().length],
  transept_published_tables_failed: [
    "Published live tables that have failed, and so stopped ticking.",
    ({ published }) =>
      published.entries().filter(([, table]) => liveTablesOf(table).some(({ failure }) => failure)).length,
  ],
};

const registry = new Registry();
const registers = [registry];
collectDefaultMetrics({ register: registry });

const gauges = Object.entries(GAUGES).map(([name, [help, read]]) => ({
  gauge: new Gauge({ name, help, registers }),
  read,
}));

const requests = new Counter({
  name: "transept_requests_total",
  help: "Calls that have ended.",
  labelNames: ["method", "code"],
  registers,
});
const requestTime = new Histogram({
  name: "transept_request_duration_seconds",
  help: "How long calls took.",
  labelNames: ["method"],
  buckets: SECONDS,
  registers,
});
REQUESTS.subscribe(({ method, code, durationMs }) => {
  requests.inc({ method, code });
  requestTime.observe({ method }, durationMs / 1000);
});

const tickTime = new Histogram({
  name: "transept_tick_duration_seconds",
  help: "How long ticks took to reach every table and subscriber.",
  buckets: SECONDS,
  registers,
});
TICKS.subscribe(({ durationMs }) => tickTime.observe(durationMs / 1000));

const consumers = new Map<object, { topic: string; lag: number }>();
KAFKA_LAG.subscribe(({ consumer, topic, lag }) => {
  if (lag === undefined) consumers.delete(consumer);
  else consumers.set(consumer, { topic, lag });
});
new Gauge({
  name: "transept_kafka_lag_messages",
  help: "How far behind its topic the slowest consumer is.",
  labelNames: ["topic"],
  registers,
  collect() {
    this.reset();
    // The greatest is set last.
    for (const { topic, lag } of [...consumers.values()].sort((a, b) => a.lag - b.lag)) this.set({ topic }, lag);
  },
});

export const METRICS_ROUTE: PlainRoute = {
  path: "/metrics",
  needsToken: true,
  async reply(state) {
    for (const { gauge, read } of gauges) gauge.set(read(state));
    return { type: registry.contentType, body: await registry.metrics() };
  },
};
