import { agg, PartitionedTable } from "transept";
import { expect, test } from "vitest";
import { eventually, publishLive, startConsole } from "./console.js";

const { db, open } = await startConsole();

test("a live one switches between constituents, lists its keys and merges", async () => {
  const trades = await publishLive(db, "trades", { Sym: ["A", "B", "A", null], Size: [1, 2, 3, 4] });
  await trades.partitionedAggBy(agg.count("Trades"), "Sym").publish("by_sym");
  const ui = await open({ table: "by_sym" });
  const shown = async () => (await ui.rows()).join(" ");
  await eventually(shown).toBe("A,1 A,3");
  await ui.button("Next constituent").click();
  await eventually(shown).toBe("B,2");
  await trades.add({ Sym: ["B", "C"], Size: [5, 6] });
  await eventually(shown).toBe("B,2 B,5");
  await ui.page.getByLabel("Key", { exact: true }).selectOption("C");
  await eventually(shown).toBe("C,6");
  await ui.choose("Merged");
  await eventually(shown).toBe("A,1 A,3 B,2 B,5 null,4 C,6");
  await ui.choose("Keys");
  await eventually(shown).toBe("A,2 B,2 null,1 C,1");
  await ui.page.getByRole("gridcell", { name: "null" }).dblclick();
  await eventually(shown).toBe("null,4");
  await ui.page.reload();
  await eventually(shown).toBe("null,4");
});

test("keys of any type, and beyond those in the picker, open from the list of keys", async () => {
  const keys = [
    "Id = 9007199254740993L + ii",
    "When = '2031-01-01T00:00:00Z' + ii",
    "Half = (float) (i / 10)",
    "Odd = i % 2 == 1",
    "Day = '2031-01-02'",
  ];
  const source = db.emptyTable(3000).update([...keys, "X = i"]);
  await source.partitionBy(["Id", "When", "Half", "Odd", "Day"], { dropKeys: true }).publish("typed");
  const ui = await open({ table: "typed", part: "keys" });
  await eventually(() => ui.text(".extent")).toBe("3,000 rows × 5 columns");
  await ui.addStep("Filter", "Id == 9007199254743992L");
  await eventually(ui.rows).toHaveLength(1);
  await ui.page.getByRole("gridcell").first().click();
  await ui.page.keyboard.press("Enter");
  await eventually(ui.rows).toEqual([["2999"]]);
  expect(await ui.text("option:checked")).toContain("9007199254743992 · 2031-01-01T00:00:00.000002999Z · 299.9 · true");
});

test("constituents without keys go by position", async () => {
  await PartitionedTable.fromConstituentTables([db.newTable({ X: [1] }), db.newTable({ X: [2] })]).publish("pieces");
  const ui = await open({ table: "pieces" });
  await eventually(ui.rows).toEqual([["1"]]);
  await ui.page.getByLabel("Key", { exact: true }).selectOption("#2");
  await eventually(ui.rows).toEqual([["2"]]);
});

test("one with no constituents waits for the first, and a key that it lacks is named", async () => {
  const source = db.inputTable({ colDefs: { K: "string" } });
  await source.partitionBy("K").publish("empty");
  const ui = await open({ table: "empty" });
  await eventually(() => ui.text(".notice")).toContain("No constituents");
  await source.add({ K: ["first"] });
  await eventually(ui.rows).toEqual([["first"]]);
  await ui.page.goto(`${ui.page.url()}&constituent=["other"]`);
  await eventually(() => ui.text(".failure")).toContain("There is no constituent other");
});
