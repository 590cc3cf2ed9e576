import { expect, test, vi } from "vitest";
import { fetchPlain } from "../support/plain-tables.js";
import { embeddedDatabase } from "../support/servers.js";

const db = await embeddedDatabase();

async function shown(table, options = {}) {
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  await table.show(options);
  const [[text]] = log.mock.calls;
  log.mockRestore();
  return text.split("\n");
}

test("newTable infers each column's type", async () => {
  const table = db.newTable({
    Small: [1, null],
    Large: [2 ** 40, 1n],
    Float: [1, Number.NaN],
    Text: ["é", undefined],
    Flag: [false, true],
    When: [new Date(1), null],
    List: [[1, null], []],
    Typed: new Uint16Array([1, 2]),
  });
  expect((await fetchPlain(table)).schema.map(([, type]) => type).join(" ")).toBe(
    "int32 int64 float64 string bool timestamp list<int32> uint16",
  );
  expect(await table.toObjects()).toEqual([
    {
      Small: 1,
      Large: 2n ** 40n,
      Float: 1,
      Text: "é",
      Flag: false,
      When: "1970-01-01T00:00:00.001Z",
      List: [1, null],
      Typed: 1,
    },
    { Small: null, Large: 1n, Float: Number.NaN, Text: null, Flag: true, When: null, List: [], Typed: 2 },
  ]);
});

test.each([
  ["int64", 9007199254740993n],
  ["uint64", 18446744073709551615n],
  ["int8", -128],
  ["float64", -0],
  ["float64", 1e300],
  ["decimal(38,2)", "-123456789012345678901234567890.05"],
  ["decimal64(9,0)", "7"],
  ["date", "1600-02-29"],
  ["timestamp", "1969-12-31T23:59:59.000000001Z"],
  ["timestamp[us]", "9999-12-31T23:59:59.500"],
  ["timestamp[s,Europe/Paris]", "2031-03-04T05:06:07Z"],
  ["time[ms]", "01:02:03.004"],
  ["duration[ms]", 5_000_000n],
  ["binary", new Uint8Array([0, 255])],
  ["list<timestamp>", ["2031-03-04T05:06:07.123456789Z", null]],
  ["list<list<float32>>", [[1.5], [], null]],
])("a %s comes back as it went in", async (type, value) => {
  const table = db.newTable({ X: [value, null, value] }, { types: { X: type } });
  expect(await table.toObjects()).toEqual([{ X: value }, { X: null }, { X: value }]);
});

test("__proto__ is a name like any other", async () => {
  const table = db.newTable(
    new Map([
      ["__proto__", [1]],
      ["7", [2]],
    ]),
    { types: [["__proto__", "int64"]] },
  );
  expect((await table.schema()).names).toEqual(["__proto__", "7"]);
  expect(Object.entries((await table.toObjects())[0])).toContainEqual(["__proto__", 1n]);
});

test.each([
  [{ A: [1], B: [] }, {}, /"B" has 0 values/],
  [{ A: [1, "x"] }, {}, /number and string/],
  [[{ A: 1 }], {}, /not a list of rows/],
  [{ A: [2n ** 63n] }, {}, /64 bits/],
  [{ A: [1.5] }, { A: "int32" }, /"1.5", which int32/],
  [{ A: [300] }, { A: "int8" }, /"300", which int8/],
  [{ A: [1] }, { A: "flaot64" }, /Did you mean "float64"/],
  [{ Price: [1] }, { Prize: "int32" }, /Did you mean "Price"/],
])("newTable refuses bad input %#", async (cols, types, message) => {
  await expect(async () => db.newTable(cols, { types }).toObjects()).rejects.toThrow(message);
});

test("show aligns wide characters, escapes controls and says what it left out", async () => {
  const table = db.newTable({
    City: ["京都", "a\u001b\n", "c"],
    N: [1n, 9007199254740993n, 3n],
    Last: ["x", "y", "z"],
  });
  expect(await shown(table, { rows: 2, width: 30 })).toEqual([
    "City                      N",
    "─────────  ────────────────",
    "京都                      1",
    "a\\u001b\\n  9007199254740993",
    "2 of 3 rows, 2 of 3 columns",
  ]);
  expect(await shown(table.head(0))).toEqual(["City  N  Last", "────  ─  ────", "0 rows, 3 columns"]);
});
