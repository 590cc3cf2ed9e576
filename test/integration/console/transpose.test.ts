import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { agg } from "transept";
import { expect, test } from "vitest";
import { CLIENT_ENV, testPython } from "../../support/python.js";
import { CLI } from "../../support/servers.js";
import { eventually, publishLive, startConsole } from "./console.js";

const [{ server, db, open, visit }, python] = await Promise.all([startConsole(), testPython()]);

const SALES = {
  Item: ["tea", "jam", "tea", "jam"],
  City: ["New York", "São Paulo", "São Paulo", null],
  Sold: [1, 5, 9, 3],
};

test("a live transpose has the real keys as headers, gains columns, and comes back from its address", async () => {
  const sales = await publishLive(db, "sales", SALES);
  const ui = await open({ table: "sales" });
  await ui.choose("Transpose");
  await ui.addKey("row", "Item");
  await ui.button("Add a column key").press("Enter");
  await ui.page.keyboard.type("cit\n");
  await ui.page.getByLabel("Aggregate", { exact: true }).selectOption("Sum");
  await eventually(async () => (await ui.rows()).join(" ")).toBe("jam,3,null,5 tea,null,1,9");
  expect((await ui.headers())[0]).toEqual(["Item", "null", "New York", "São Paulo"]);

  await ui.page.getByLabel("Heat map").check();
  const heats = () =>
    ui.page
      .locator("[data-heat]")
      .evaluateAll((cells) => cells.map(({ style }) => Number(style.getPropertyValue("--heat"))));
  await eventually(heats).toEqual([0.25, 0.5, 0, 1]);
  await ui.choose("Bars");
  await ui.page.getByRole("img", { name: "A bar chart of null, New York, São Paulo" }).waitFor();
  await ui.sortBy("São Paulo");
  await ui.sortBy("São Paulo");

  await sales.add({ Item: ["oil", "tea"], City: ["-1.5", "New York"], Sold: [17, 1] });
  await eventually(async () => (await ui.headers())[0].at(-1)).toBe("-1.5");
  await eventually(async () => (await ui.rows()).join(" ")).toBe(
    "tea,null,2,9,null jam,3,null,5,null oil,null,null,null,17",
  );
  await eventually(heats).toEqual([0, 0.47, 0.07, 0.2, 1]);
  await ui.choose("Lines");
  await ui.page.getByRole("img", { name: "A line chart of null, New York, São Paulo, -1.5" }).waitFor();

  expect(ui.page.url()).not.toContain(server.token);
  const again = await visit(`${ui.page.url()}&token=${server.token}`);
  await eventually(async () => (await again.rows()).join(" ")).toBe(
    "tea,null,null,2,9 jam,3,null,null,5 oil,null,17,null,null",
  );
  const drawnPixels = (canvas) =>
    canvas
      .getContext("2d")
      .getImageData(0, 0, canvas.width, canvas.height)
      .data.filter((byte) => byte === 0xeb).length;
  await eventually(() => again.page.locator("canvas").evaluate(drawnPixels)).toBeGreaterThan(100);
  await eventually(() => again.page.locator("[data-heat]").count()).toBe(5);
});

test("several keys and aggregates make a header of several lines, and row keys stay as the columns scroll", async () => {
  await db
    .emptyTable(40_000)
    .update([
      "Row = i % 40",
      "Year = 1000 + (int) (i / 80)",
      "Half = `H` + (1 + (int) (i / 40) % 2)",
      "X = Math.sin(i)",
    ])
    .publish("years");
  const measures = [{ kind: "count" }, { kind: "avg", column: "X" }];
  const ui = await open(
    { table: "years", mode: "transpose", rows: ["Row"], cols: ["Year", "Half"], measures, heat: true },
    { colorScheme: "dark" },
  );
  await eventually(async () => (await ui.headers()).map((line) => line.slice(0, 6))).toEqual([
    ["", "1000", "", "", "", "1001"],
    ["Row", "H1", "", "H2", "", "H1"],
    ["int32", "count", "avg_X", "count", "avg_X", "count"],
  ]);
  await ui.page.getByRole("gridcell").first().click();
  await ui.page.keyboard.press("Control+End");
  await eventually(async () => Number((await ui.text(".selected code")) || Number.NaN)).toBeCloseTo(
    Math.sin(39_999),
    12,
  );
  expect((await ui.rows()).at(-1)[0]).toBe("39");
  expect((await ui.headers())[0]).toContain("1499");
  await ui.page.locator("[data-heat=below]").first().waitFor({ state: "attached" });
});

test("a published transpose shows its keys too, and grows", async () => {
  const source = await publishLive(db, "source", SALES);
  await source
    .where("City != null")
    .keyedTranspose(agg.sum("Sold"), "Item", "City", { newColumnBehavior: "ADD" })
    .publish("grown");
  const ui = await open({ table: "grown", sort: [{ column: "Item", descends: false }] });
  await eventually(async () => (await ui.headers())[0]).toEqual(["Item", "New York", "São Paulo"]);
  await source.add({ Item: ["tea"], City: ["St. Ives"], Sold: [2] });
  await eventually(async () => (await ui.headers())[0].at(-1)).toBe("St. Ives");
});

const ODD = `it's "$(odd)", \`x\` \\`;
const RUNNERS = {
  TypeScript: (code) => [process.execPath, ["--input-type=module", "--eval", code]],
  Python: (code) => [python, ["-c", code]],
  "Command line": (code) => ["sh", ["-c", `transept() { "${process.execPath}" "${CLI}" "$@"; }\n${code}`]],
};

test.each([
  ["a table", {}, (table) => table, "9 30.5 jam 4 14.5"],
  ["a constituent", { constituent: [ODD, "7"] }, (table) => table.partitionBy(["Shop", "Till"]), "9 18.5 jam 4 14.5"],
])("the code that is copied for %s gives the same rows in each language", async (_, view, arrange, expected) => {
  const columns = {
    Shop: [ODD, ODD, "other", ODD],
    Till: [7n, 7n, 7n, 7n],
    [ODD]: ["tea", "jam", "tea", "jam"],
    City: ["X", "X", "X", "Y"],
    Sold: [9, 4, 6, 99],
  };
  await arrange(db.inputTable({ initTable: db.newTable(columns) })).publish(ODD);
  const steps = [
    { kind: "where", text: 'City != "Y" && Shop != `\'`' },
    { kind: "update", text: "Twice = Sold * 2 + (Sold == 4 ? 6.5 : Sold == 9 ? 0.5 : 0)" },
  ];
  const measures = [
    { kind: "pct", argument: "0.9", column: "Sold" },
    { kind: "sum", column: "Twice" },
  ];
  const layout = { rows: [ODD], cols: ["City"], measures, order: [{ column: ODD, descends: true }] };
  const ui = await open(
    { table: ODD, mode: "transpose", steps, ...layout, ...view },
    { permissions: ["clipboard-read"] },
  );
  await eventually(async () => (await ui.rows()).flat().join(" ").replaceAll(".50", ".5")).toBe(`tea ${expected}`);
  await ui.button("Copy as code").click();
  const env = { ...CLIENT_ENV, TRANSEPT_URL: server.url, TRANSEPT_TOKEN: server.token };
  for (const [language, runner] of Object.entries(RUNNERS)) {
    await ui.choose(language);
    await ui.button("Copy").click();
    const { stdout } = await promisify(execFile)(
      ...runner(await ui.page.evaluate(() => navigator.clipboard.readText())),
      { env },
    );
    expect(stdout.replace(/[\s,]+/g, " "), language).toContain(`tea ${expected}`);
  }
});
