import { describe, expect, onTestFinished, test } from "vitest";
import { startServer } from "../../support/servers.js";
import { broker, config, eventually, newTopic, send, TEXT, withValues } from "./world.js";

describe("lag", () => {
  test("what a table has yet to show is its lag in the metrics", async () => {
    const server = await startServer(["--allow-host", broker.address]);
    const db = await server.connect();
    onTestFinished(() => db.close().finally(server.stop));
    const topic = await newTopic();
    const lag = async () => {
      const metrics = await fetch(new URL("/metrics", server.httpUrl), {
        headers: { authorization: `Bearer ${server.token}` },
      });
      return new RegExp(`kafka_lag_messages\\{topic="${topic}"\\} (\\d+)`).exec(await metrics.text())?.[1];
    };
    await send(topic, withValues(Array(500).fill("x")));
    // The broker holds the fetch back until it has this much to give.
    const table = db.consumeKafka({ ...config, "fetch.min.bytes": 50_000, "fetch.max.wait.ms": 29_000 }, topic, TEXT);
    await table.size();
    await eventually(lag).toBe("500");
    await send(topic, withValues(["x".repeat(50_000)]));
    await eventually(lag).toBe("0");
    expect(await table.size()).toBe(501);
    await table.close();
    await eventually(lag).toBeUndefined();
  });
});
