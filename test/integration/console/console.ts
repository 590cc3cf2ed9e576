/** A browser and a server for one test file, and ways to read and work the page. */
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Page } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "../../support/browser.js";
import { startServer } from "../../support/servers.js";

const PATIENCE = 20_000;

export const eventually = (read: () => unknown) => expect.poll(read, { timeout: PATIENCE });

function driverOf(page: Page) {
  const textsOf = (rows: string) =>
    page.locator(rows).evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const choose = (name: string) => page.getByRole("radio", { name, exact: true }).check();
  /** Each starts with the row's number, or a pinned row's label. */
  const lines = () => textsOf("tbody tr:not([hidden])");
  return {
    page,
    button,
    choose,
    lines,
    rows: async () => (await lines()).map((cells) => cells.slice(1)),
    headers: async () => (await textsOf("thead tr")).map((cells) => cells.slice(1)),
    text: (selector: string) =>
      page
        .locator(selector)
        .allInnerTexts()
        .then((texts) => texts.join("\n")),
    sortBy: (name: string, modifiers = []) =>
      page.getByRole("columnheader", { name, exact: true }).click({ modifiers }),

    async addStep(kind: "Filter" | "Formula", text: string) {
      await choose(kind);
      await page.getByLabel("Query string").fill(text);
      await page.getByLabel("Query string").press("Enter");
      await eventually(() => page.getByLabel("Query string").inputValue()).toBe("");
    },

    async addKey(kind: "row" | "column", name: string) {
      await button(`Add a ${kind} key`).click();
      await page.getByRole("menuitem", { name, exact: true }).click();
    },

    async download(format: string) {
      const [download] = await Promise.all([page.waitForEvent("download"), button(`Download ${format}`).click()]);
      return { name: download.suggestedFilename(), bytes: await buffer(await download.createReadStream()) };
    },

    async drop(name: string, bytes: Uint8Array) {
      const dataTransfer = await page.evaluateHandle(
        ([name, bytes]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([Uint8Array.from(bytes)], name));
          return transfer;
        },
        [name, [...bytes]],
      );
      await page.dispatchEvent("main", "dragover", { dataTransfer });
      await page.getByText("Drop a CSV or Parquet file to open it").waitFor();
      await page.dispatchEvent("main", "drop", { dataTransfer });
    },
  };
}

/** Await it at the top of the file. With TRANSEPT_TEST_SCREENSHOTS, each test leaves a picture in that folder. */
export async function startConsole() {
  const [browser, server] = await Promise.all([launchBrowser(), startServer()]);
  const db = await server.connect();
  afterAll(async () => {
    await Promise.all([browser.close(), db.close()]);
    await server.stop();
  });

  /** The test fails if the page throws, breaks its policy, opens an alert or calls another host. */
  async function visit(url: string, options = {}) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, ...options });
    const page = await context.newPage();
    const faults = [];
    page.setDefaultTimeout(PATIENCE);
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
    page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin === new URL(url).origin || faults.push(request.url()),
    );
    onTestFinished(async ({ task }) => {
      const folder = process.env.TRANSEPT_TEST_SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${task.name.replace(/\W+/g, "-").slice(0, 40)}.png`) });
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return driverOf(page);
  }

  function open(view: Record<string, unknown>, options = {}) {
    const texts = Object.entries(view).map(([name, value]) => [
      name,
      typeof value === "string" ? value : JSON.stringify(value),
    ]);
    return visit(`${server.consoleUrl}&${new URLSearchParams(texts)}`, options);
  }

  return { server, db, visit, open };
}

/** A published input table. */
export async function publishLive(db, name: string, columns, keyCols?) {
  const table = db.inputTable({ initTable: db.newTable(columns), keyCols });
  await table.publish(name);
  return table;
}
