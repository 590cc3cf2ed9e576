import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../support/servers.js";
import { eventually, startConsole } from "./console.js";

const { server, db, open, visit } = await startConsole();

test("with nothing published the page says what to do, in either theme", async () => {
  const ui = await open({}, { colorScheme: "dark" });
  const background = () => ui.page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
  await eventually(() => ui.text("main")).toContain("Nothing is published yet");
  const dark = await background();
  await ui.button("Use the light theme").click();
  await ui.page.reload();
  await ui.button("Use the dark theme").waitFor();
  expect(await background()).not.toBe(dark);
});

test("without the right token it shows no data, and with it the view in the address", async () => {
  await db.newTable({ Secret: [42] }).publish("private");
  const ui = await visit(`${server.httpUrl}/#table=private&sort=oops&totals=[{"kind":"toString"}]&measures=[]`);
  await ui.page.getByLabel("Token").fill("wrong");
  await ui.button("Connect").click();
  await ui.page.getByRole("alert").waitFor();
  expect(await ui.text("body")).not.toMatch(/private|Secret/);
  await ui.page.getByLabel("Token").fill(server.token);
  await ui.button("Connect").click();
  await eventually(ui.rows).toEqual([["42"]]);
});

test("another site's page can neither call the server nor frame the console", async () => {
  const other = createServer((_, response) => response.end("<html>")).listen(0, "127.0.0.1");
  onTestFinished(() => other.close().closeAllConnections());
  await once(other, "listening");
  const { page } = await visit(`http://127.0.0.1:${other.address().port}/`);
  page.removeAllListeners("request").removeAllListeners("console");
  const url = `${server.httpUrl}/transept.v1.TableService/List`;
  const call = ([url, token]) =>
    fetch(url, {
      method: "POST",
      body: "{}",
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
    });
  await expect(page.evaluate(call, [url, server.token])).rejects.toThrow("Failed to fetch");
  await eventually(server.log).toContain("may not call this server");
  await page.setContent(`<iframe src="${server.consoleUrl}"></iframe>`);
  expect(page.frames()[1].url()).not.toContain(server.httpUrl);
});

test("after a restart it reconnects, keeping its view and its files, and asks only for a new token", async () => {
  let running = await startServer();
  onTestFinished(() => running.stop());
  const { port } = new URL(running.httpUrl);
  const publish = async (X) => {
    const client = await running.connect();
    await client.inputTable({ initTable: client.newTable({ X }) }).publish("numbers");
    await client.close();
  };
  await publish([1, 2]);
  const ui = await visit(running.consoleUrl);
  await ui.drop("kept.csv", Buffer.from("Y\n7\n"));
  await eventually(ui.rows).toEqual([["7"]]);
  await ui.page.getByRole("link", { name: "numbers" }).click();
  await eventually(ui.rows).toHaveLength(2);
  await ui.addStep("Filter", "X > 1");
  await eventually(ui.rows).toEqual([["2"]]);

  await running.stop();
  await eventually(() => ui.text("[role=status]")).toContain("Reconnecting");
  expect([await ui.rows(), await ui.text(".failure")]).toEqual([[["2"]], ""]);
  running = await startServer(["--http-port", port]);
  await publish([1, 5, 6]);
  await eventually(ui.rows).toEqual([["5"], ["6"]]);
  expect(await ui.text("[role=status]")).toBe("");

  await ui.page.getByRole("link", { name: "kept.csv" }).click();
  await eventually(ui.rows).toEqual([["7"]]);
  await running.stop();
  running = await startServer(["--http-port", port, "--token", "a new & odd token"]);
  await ui.page.getByLabel("Token").waitFor();
  await ui.page.goto(running.consoleUrl);
  await eventually(ui.rows).toEqual([["7"]]);
});

test("a narrow window keeps every control in view", async () => {
  await db.emptyTable(50).update(["A = i % 5", "B = i % 7"]).publish("small");
  const ui = await open(
    { table: "small", mode: "transpose", rows: ["A"], cols: ["B"] },
    { viewport: { width: 420, height: 800 } },
  );
  await eventually(ui.rows).toHaveLength(5);
  const rights = await ui.page
    .locator("main button, main input")
    .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().right));
  expect(Math.max(...rights)).toBeLessThanOrEqual(420);
});

test("a view that is left, or a tab out of sight, holds nothing on the server", async () => {
  const owner = await server.connect();
  await owner.timeTable("PT0.02S").view(["A = 1 + i % 2", "B = i % 3"]).publish("ticking");
  await owner.close();
  await db.newTable({ X: [1] }).publish("still");
  const gauge = async (name) => {
    const response = await fetch(`${server.httpUrl}/metrics`, { headers: { authorization: `Bearer ${server.token}` } });
    return Number(new RegExp(`^transept_${name} (.*)$`, "m").exec(await response.text())[1]);
  };
  const steps = [{ kind: "where", text: "A > 0" }];
  const ui = await open({
    table: "ticking",
    steps,
    totals: [{ kind: "distinct", place: "top" }],
    rows: ["A"],
    cols: ["B"],
    heat: true,
    chart: "bar",
  });
  await ui.sortBy("B");
  await ui.addStep("Formula", "C = A + B");
  await ui.choose("Transpose");
  await ui.page.locator("[data-heat]").first().waitFor();
  const isTicking = async () => {
    const before = await gauge("tick_duration_seconds_count");
    await setTimeout(500);
    return (await gauge("tick_duration_seconds_count")) > before;
  };
  await ui.page.getByRole("link", { name: "still" }).click();
  await eventually(isTicking).toBe(true);
  await db.drop("ticking");
  await eventually(isTicking).toBe(false);
  const setHidden = (value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  };
  for (const isHidden of [false, true, false]) {
    await ui.page.evaluate(setHidden, isHidden);
    await eventually(() => gauge("requests_in_progress")).toBe(isHidden ? 0 : 1);
  }
  expect(server.log()).not.toContain("INTERNAL");
});
