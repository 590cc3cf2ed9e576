import { expect, test } from "vitest";
import { KIND_NAMES } from "../../../client/console/queries/aggregates.js";
import { eventually, publishLive, startConsole } from "./console.js";

const { db, open } = await startConsole();

test("rows are added, placed, reordered, edited and deleted, and follow filters and ticks", async () => {
  const scores = await publishLive(db, "scores", { Name: ["a", "b", "c"], Low: [1, 2, 6], High: [10, 20, 60] });
  const ui = await open({ table: "scores" });
  const shown = async () =>
    (await ui.lines()).map((cells) => (/^\d/.test(cells[0]) ? cells[1] : cells.join())).join(" ");
  const row = (at) => ui.page.getByRole("dialog").getByRole("listitem").nth(at);
  await ui.button("Aggregate Columns").click();
  for (let added = 0; added < 3; added++) await ui.button("Add a row").click();
  await eventually(shown).toBe("a b c Sum,,9,90 Average,,3.00,30.00 Minimum,a,1,10");
  await row(1).getByLabel("Top").check();
  await row(2).getByLabel("Top").check();
  await eventually(shown).toBe("Average,,3.00,30.00 Minimum,a,1,10 a b c Sum,,9,90");
  await row(2).getByLabel("Move up").click();
  await row(0).getByLabel("Aggregate").selectOption("Maximum");
  await row(1).getByRole("button", { name: "3 of 3 columns" }).click();
  await row(1).getByLabel("Low", { exact: true }).uncheck();
  await eventually(shown).toBe("Minimum,a,,10 Average,,3.00,30.00 a b c Maximum,c,6,60");
  await row(0).getByLabel("Delete").click();
  await ui.page.keyboard.press("Escape");
  await ui.addStep("Filter", "Low > 1");
  await eventually(shown).toBe("Minimum,b,,20 Average,,4.00,40.00 b c");
  await scores.add({ Name: ["d", "e"], Low: [0, 7], High: [0, 10] });
  await eventually(shown).toBe("Minimum,b,,10 Average,,5.00,30.00 b c e");
  await ui.page.reload();
  await eventually(shown).toBe("Minimum,b,,10 Average,,5.00,30.00 b c e");
  await ui.addStep("Filter", "Low > 100");
  await eventually(shown).toBe("Minimum,null,,null Average,,null,null");
});

test("pinned rows stay in view as the table scrolls to its end", async () => {
  await db.emptyTable(100_000).update("X = ii").publish("many");
  const totals = [
    { kind: "sum", place: "top" },
    { kind: "distinct", place: "bottom" },
    { kind: "count", place: "bottom" },
  ];
  const ui = await open({ table: "many", totals }, { colorScheme: "dark" });
  await ui.page.getByRole("gridcell", { name: "3", exact: true }).click();
  await ui.page.keyboard.press("Control+End");
  const listed = expect.stringMatching(/^\[0, 1, 2, /);
  await eventually(async () => (await ui.lines()).slice(-3)).toEqual([
    ["100,000", "99999"],
    ["Distinct", listed],
    ["Count", "100000"],
  ]);
  expect((await ui.lines())[0]).toEqual(["Sum", "4999950000"]);
  const [last, grid] = await Promise.all(
    ["tbody tr:not([hidden])", "regular-table"].map((each) => ui.page.locator(each).last().boundingBox()),
  );
  expect(last.y + last.height).toBeLessThanOrEqual(grid.y + grid.height);
});

test("every aggregate on offer has its answer", async () => {
  const others = {
    When: Array(4).fill(new Date(0)),
    Flag: [true, false, null, true],
    List: [[1], [2], [], null],
    Cost: ["1.5", "2", "3", "4"],
    Span: Array(4).fill("PT1S"),
  };
  await db
    .newTable(
      { "X = 1": [-1, 2, 2, 9], W: [1, 0, 0, 3], ...others },
      { types: { Cost: "decimal(5, 1)", Span: "duration[ns]" } },
    )
    .publish("kinds");
  const totals = KIND_NAMES.map((kind) => ({ kind, place: "top", argument: kind === "pct" ? "0.95" : "W" }));
  const ui = await open({ table: "kinds", totals }, { viewport: { width: 1280, height: 900 } });
  await eventually(async () => Object.fromEntries((await ui.lines()).slice(0, -4))).toEqual({
    Sum: "12",
    Average: "3.00",
    Minimum: "-1",
    Maximum: "9",
    Count: "4",
    Median: "2.00",
    "Percentile 95": "9",
    "Standard deviation": "4.2426",
    Variance: "18.00",
    "Absolute sum": "14",
    "Weighted sum by W": "26",
    "Weighted average by W": "6.50",
    First: "-1",
    Last: "9",
    "Count distinct": "3",
    Distinct: "[-1, 2, 9]",
    Unique: "null",
  });
});

test("a sum that overflows says so, and the table still shows", async () => {
  await db.newTable({ X: [2n ** 62n, 2n ** 62n] }).publish("huge");
  const ui = await open({ table: "huge", totals: [{ kind: "sum", place: "top" }] });
  await eventually(() => ui.text("[role=alert]")).toMatch(/"sum_X.* overflows/);
  await eventually(ui.rows).toHaveLength(2);
});
