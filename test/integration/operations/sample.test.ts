/** The feed and the app of docker/compose.yaml, against a real broker. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { kafka } from "transept";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../../support/browser.js";
import { startBroker } from "../../support/kafka.js";
import { startServer } from "../../support/servers.js";

const sample = (name: string) => fileURLToPath(new URL(`../../../docker/sample/${name}`, import.meta.url));
const eventually = (read: () => unknown) => expect.poll(read, { timeout: 60_000, interval: 200 });

test("the sample ends in a live transpose in the console, which a restart makes again", async () => {
  const broker = await startBroker();
  onTestFinished(() => broker.stop());
  await broker.createTopic("trades", 3);
  const env = { KAFKA_BROKERS: broker.address, TRANSEPT_APP: sample("app.mjs"), TRANSEPT_ALLOW_HOST: broker.address };
  const feed = spawn(process.execPath, [sample("feed.mjs")], { env, stdio: "inherit" });
  onTestFinished(() => void feed.kill());
  let server = await startServer([], env);
  onTestFinished(() => server.stop());

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${server.consoleUrl}&table=volume_by_venue`);
  for (const name of ["North", "East", "South", "West"]) await page.getByRole("columnheader", { name }).waitFor();
  const cells = () => page.locator("tbody").first().innerText();
  await eventually(cells).toContain("ROWAN");
  const before = await cells();
  await eventually(cells).not.toBe(before);

  feed.kill();
  await once(feed, "exit");
  await server.stop();
  server = await startServer([], env);
  const db = await server.connect();
  onTestFinished(() => db.close());
  const options = {
    offsets: kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING,
    valueSpec: kafka.jsonSpec({ Size: "int32" }),
    tableType: kafka.TableType.append(),
  };
  const topic = db.consumeKafka({ "bootstrap.servers": broker.address }, "trades", options).view("Size");
  const transposed = db.table("volume_by_venue").view("Size = North + East + South + West");
  const total = async (table) => (await table.sumBy().toObjects())[0]?.Size;
  await eventually(
    async () => (await total(transposed)) > 0 && (await total(transposed)) === (await total(topic)),
  ).toBe(true);
  const headers = { authorization: `Bearer ${server.token}` };
  const metrics = async () => (await fetch(`${server.httpUrl}/metrics`, { headers })).text();
  await eventually(metrics).toContain('transept_kafka_lag_messages{topic="trades"} 0');
});
