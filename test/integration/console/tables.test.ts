import { buffer } from "node:stream/consumers";
import * as arrow from "apache-arrow";
import { expect, test } from "vitest";
import { eventually, publishLive, startConsole } from "./console.js";

const { db, open } = await startConsole();

const fruit = db.newTable({ Name: ["pear", "fig", "plum", "lime"], Kind: ["b", "a", "b", "a"], Cost: [3, 4, 1, 2] });
await fruit.publish("fruit");

test("the list has sizes, marks what is live, and follows the server", async () => {
  const ui = await open({});
  await eventually(() => ui.text("h1")).toBe("fruit");
  expect(await ui.text("nav a")).toBe("fruit\n4 rows · 3 cols");
  await publishLive(db, "later", { X: [1] });
  await ui.page.getByRole("link", { name: "later live 1 row · 1 col" }).click();
  await eventually(ui.rows).toEqual([["1"]]);
  await ui.page.goBack();
  await eventually(() => ui.text("h1")).toBe("fruit");
  await ui.page.goForward();
  await db.drop("later");
  await eventually(() => ui.text("main")).toContain("There is no table “later”");
});

test("ten million rows scroll by viewport, to the row", async () => {
  await db.emptyTable(10_000_000).update(["Id = ii", "Square = ii * ii"]).publish("long");
  const ui = await open({ table: "long" });
  const grid = ui.page.getByRole("grid");
  const firstId = async () => Number((await ui.rows())[0][0]);
  await eventually(() => ui.text(".extent")).toBe("10,000,000 rows × 2 columns");
  await grid.evaluate((element) => element.scrollTo(0, element.scrollHeight));
  await eventually(async () => (await ui.lines()).at(-1)).toEqual(["10,000,000", "9999999", "99999980000001"]);
  await grid.evaluate((element) => element.scrollTo(0, element.scrollHeight / 2));
  await eventually(async () => Math.round((await firstId()) / 1000)).toBe(5000);
  const middle = await firstId();
  await grid.hover();
  await ui.page.mouse.wheel(0, 3 * 28);
  await eventually(firstId).toBe(middle + 3);
  expect((await ui.lines()).length).toBeLessThan(30);
  await ui.sortBy("Id");
  await ui.sortBy("Id");
  await eventually(firstId).toBe(9_999_999);
});

test("the keyboard reaches every corner of thousands of columns, sorts and copies", async () => {
  const columns = Array.from({ length: 3000 }, (_, at) => [
    `C${at}`,
    Int32Array.from({ length: 100 }, (_, row) => at * 1000 + row),
  ]);
  await db.newTable(Object.fromEntries(columns)).publish("wide");
  const ui = await open({ table: "wide" }, { permissions: ["clipboard-read"] });
  const press = async (key, selected) => {
    await ui.page.keyboard.press(key);
    await eventually(() => ui.text(".selected")).toBe(selected);
  };
  await eventually(() => ui.text(".extent")).toBe("100 rows × 3,000 columns");
  await ui.button("Aggregate Columns").focus();
  await press("Tab", "C0 0");
  await press("ArrowRight", "C1 1000");
  await press("Control+End", "C2999 2999099");
  const [cell, grid] = [ui.page.locator("#grid-cursor"), await ui.page.getByRole("grid").boundingBox()];
  await eventually(() => cell.boundingBox().then(({ x, width }) => x + width)).toBeLessThanOrEqual(grid.x + grid.width);
  expect((await ui.headers())[0].length).toBeLessThan(30);
  await ui.page.keyboard.press("Control+c");
  expect(await ui.page.evaluate(() => navigator.clipboard.readText())).toBe("2999099");
  await press("Control+ArrowUp", "C2999 2999000");
  await press("ArrowUp", "");
  await ui.page.keyboard.press("Enter");
  await ui.page.keyboard.press("Enter");
  await press("ArrowDown", "C2999 2999099");
  await press("Home", "C0 99");
});

test("scrolling to the end reaches the last column, however wide those before it turn out", async () => {
  const formulas = Array.from({ length: 200 }, (_, at) => `C${at} = "a text that takes some room: ${at}"`);
  await db.emptyTable(3).update(formulas).publish("roomy");
  const ui = await open({ table: "roomy" });
  await eventually(ui.rows).toHaveLength(3);
  await ui.page.getByRole("grid").evaluate(async (element) => {
    for (let frames = 0; frames < 5; frames++) await new Promise(requestAnimationFrame);
    element.scrollTo(element.scrollWidth, 0);
  });
  const last = ui.page.getByRole("gridcell", { name: "room: 199" }).first();
  await eventually(() => last.boundingBox().then(({ x, width }) => x + width)).toBeLessThanOrEqual(1280);
});

test("dragging a header's edge widens its column, and does not sort it", async () => {
  const ui = await open({ table: "fruit" });
  const header = ui.page.getByRole("columnheader", { name: "Name" });
  await eventually(ui.rows).toHaveLength(4);
  const { x, y, width } = await header.boundingBox();
  await ui.page.mouse.move(x + width - 3, y + 10);
  await ui.page.mouse.down();
  await ui.page.mouse.move(x + width + 97, y + 10);
  await eventually(async () => Math.round((await header.boundingBox()).width - width)).toBe(100);
  await ui.page.mouse.up();
  expect(ui.page.url()).not.toContain("sort");
});

test("while a slow answer is awaited the page says so, and keeps the rows", async () => {
  const ui = await open({ table: "fruit" });
  await eventually(ui.rows).toHaveLength(4);
  const held = new Promise((resolve) => ui.page.route("**/Subscribe", resolve));
  await ui.sortBy("Cost");
  await ui.page.getByRole("progressbar").waitFor();
  expect((await ui.rows())[0][0]).toBe("pear");
  await (await held).continue();
  await ui.page.getByRole("progressbar").waitFor({ state: "detached" });
  expect((await ui.rows())[0][0]).toBe("plum");
});

test("nulls, 64-bit integers, nanoseconds and decimals are exact", async () => {
  const columns = {
    Long: [9223372036854775807n, -9223372036854775808n, null],
    When: ["2031-03-04T05:06:07.123456789Z", null, "1969-12-31T23:59:59.999999999Z"],
    Text: ["null", "", null],
    Cost: ["19.90", null, "-0.01"],
    Float: [0.1 + 0.2, Number.NaN, null],
    List: [[1, null], [], null],
  };
  await db.newTable(columns, { types: { When: "timestamp", Cost: "decimal(9, 2)" } }).publish("exact");
  const ui = await open({ table: "exact" });
  await eventually(ui.rows).toEqual([
    ["9223372036854775807", columns.When[0], "null", "19.90", "0.30000000000000004", "[1, null]"],
    ["-9223372036854775808", "null", "", "null", "NaN", "[]"],
    ["null", columns.When[2], "null", "-0.01", "null", "null"],
  ]);
  expect((await ui.headers())[1]).toEqual(["int64", "timestamp ns", "string", "decimal(9, 2)", "float64", "list"]);
  const nullsIn = (row) => ui.page.locator("tbody tr").nth(row).locator("[data-look=null]").count();
  expect(await Promise.all([0, 1, 2].map(nullsIn))).toEqual([0, 2, 4]);
});

test("two columns of one name each show their own values", async () => {
  const { schema, batches } = arrow.tableFromArrays({ A: Int32Array.of(1), B: Int32Array.of(2) });
  const fields = schema.fields.map((field) => field.clone({ name: "Same" }));
  const data = arrow.makeData({ type: new arrow.Struct(fields), children: batches[0].data.children });
  await db.fromArrow(new arrow.Table(new arrow.RecordBatch(new arrow.Schema(fields), data))).publish("twins");
  await eventually((await open({ table: "twins" })).rows).toEqual([["1", "2"]]);
});

test("a live table ticks in place, through a sort and a filter", async () => {
  const quotes = await publishLive(db, "quotes", { Sym: ["A", "B", "C"], Bid: [1, 2, 3] }, "Sym");
  const ui = await open({
    table: "quotes",
    sort: [{ column: "Bid", descends: true }],
    steps: [{ kind: "where", text: "Bid > 1" }],
  });
  await eventually(async () => (await ui.rows()).join(" ")).toBe("C,3 B,2");
  await quotes.add({ Sym: ["A", "C", "D"], Bid: [9, 4, 5] });
  await eventually(async () => (await ui.rows()).join(" ")).toBe("A,9 D,5 C,4 B,2");
  await quotes.delete({ Sym: ["A", "B", "C", "D"] });
  await eventually(() => ui.text(".grid .notice")).toContain("No rows");
  expect(await ui.rows()).toEqual([]);
});

test("sorts, filters and formulas combine, and download as they are shown", async () => {
  const ui = await open({ table: "fruit" });
  const names = async () => (await ui.rows()).map(([name]) => name).join();
  await ui.sortBy("Kind");
  await ui.sortBy("Cost", ["Shift"]);
  await eventually(names).toBe("lime,fig,plum,pear");
  await ui.addStep("Formula", "Twice = Cost * 2");
  await ui.addStep("Filter", "Twice > 2");
  await eventually(names).toBe("lime,fig,pear");
  await ui.button("Filter Twice > 2").click();
  await ui.addStep("Filter", "Twice > 4");
  await eventually(names).toBe("fig,pear");
  const csv = await ui.download("CSV");
  expect([csv.name, String(csv.bytes)]).toEqual(["fruit.csv", "Name,Kind,Cost,Twice\nfig,a,4,8\npear,b,3,6\n"]);
  const parquet = await db.uploadFile((await ui.download("Parquet")).bytes);
  expect(await parquet.view("Twice").toObjects()).toEqual([{ Twice: 8 }, { Twice: 6 }]);
  await ui.button("Remove Twice > 4").click();
  await eventually(names).toBe("lime,fig,plum,pear");
});

test("a formula's error is shown at its place, and the rows stay", async () => {
  const ui = await open({ table: "fruit" });
  const field = ui.page.getByLabel("Query string");
  await eventually(ui.rows).toHaveLength(4);
  const text = `${"Cost > 0 && ".repeat(9)}Cots < 3`;
  await field.fill(text);
  await field.press("Enter");
  await eventually(() => ui.text("[role=alert]")).toContain('Did you mean "Cost"?');
  expect(await ui.text("mark")).toBe("Cots");
  expect(await field.evaluate((input) => input.selectionStart)).toBe(text.indexOf("Cots"));
  expect(await ui.rows()).toHaveLength(4);
});

test("a filter that fails on some row says why, and can be removed", async () => {
  const ui = await open({ table: "fruit" });
  await eventually(ui.rows).toHaveLength(4);
  await ui.addStep("Filter", "5 % (Cost - 1) == 0");
  await eventually(() => ui.text(".failure")).toMatch(/zero/);
  await ui.button("Remove 5 % (Cost - 1) == 0").click();
  await eventually(() => ui.text(".failure")).toBe("");
  await eventually(ui.rows).toHaveLength(4);
});

test("a dropped CSV or Parquet file opens, and a broken one says why not", async () => {
  const ui = await open({ table: "fruit" });
  await ui.drop("sales.csv", Buffer.from("Stadt;Preis\nKöln;1,5\nBonn;\n"));
  await eventually(ui.rows).toEqual([
    ["Köln", "1.5"],
    ["Bonn", "null"],
  ]);
  const parquet = await buffer(fruit.head(1).fetchFile("PARQUET"));
  await ui.page.getByLabel("Open a file").setInputFiles({ name: "one.parquet", mimeType: "", buffer: parquet });
  await eventually(ui.rows).toEqual([["pear", "b", "3"]]);
  await ui.button("Close one.parquet").click();
  await eventually(() => ui.text("h1")).not.toBe("one.parquet");
  await ui.drop("cut.parquet", parquet.subarray(0, -9));
  await eventually(() => ui.text(".failure")).toContain("cut.parquet");
});

test("hostile cells and names stay text, in the page and in a spreadsheet", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const cells = [markup, "</td><script>alert(2)</script>", "=1+1", "@SUM(A1)", "a\u202eb\nc", "x".repeat(100_000)];
  await db
    .newTable(
      new Map([
        [markup, cells],
        ["=2+2", cells.map((_, at) => 0 - at)],
        ["__proto__", cells.map(() => "p")],
      ]),
    )
    .publish(markup);
  const ui = await open({ table: markup, totals: [{ kind: "first", place: "bottom" }] });
  await eventually(async () => (await ui.rows()).map(([cell]) => cell)).toEqual([
    ...cells.slice(0, 4),
    "a\\u202eb\\nc",
    `${"x".repeat(200)}…`,
    markup,
  ]);
  expect((await ui.headers())[0]).toEqual([markup, "=2+2", "__proto__"]);
  expect(await ui.text("h1")).toBe(markup);
  const lines = String((await ui.download("CSV")).bytes).split("\n");
  expect([lines[0], lines[3], lines[4]]).toEqual([`${markup},'=2+2,__proto__`, "'=1+1,-2,p", "'@SUM(A1),-3,p"]);
  await ui.choose("Transpose");
  await ui.addKey("row", "__proto__");
  await ui.addKey("column", markup);
  await ui.choose("Bars");
  await eventually(async () => (await ui.headers())[0]).toEqual(expect.arrayContaining(cells.slice(0, 4)));
  expect(await ui.page.locator("main img, main script, nav img").count()).toBe(0);
});
