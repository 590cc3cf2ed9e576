import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { connect } from "transept";
import { expect, test } from "vitest";
import { plainTypeName } from "../../support/plain-tables.js";
import { scratchDirectory } from "../../support/scratch.js";
import { embeddedDatabase } from "../../support/servers.js";

const db = await embeddedDatabase();
const scratch = scratchDirectory();

const read = (content, options = {}) => db.readCsv(scratch.file(content), options);
const lines = (...each: string[]) => `${each.join("\n")}\n`;

async function fetched(table, format, options = {}): Promise<string> {
  const pieces = [];
  for await (const piece of table.fetchFile(format, options)) pieces.push(piece);
  return Buffer.concat(pieces).toString();
}

const CLEAN = lines("Name,Day,Price", "Café,2031-03-14,1204.5", '"b, c",2031-04-04,');
const CLEAN_ROWS = [
  { Name: "Café", Day: "2031-03-14", Price: 1204.5 },
  { Name: "b, c", Day: "2031-04-04", Price: null },
];
const withDays = (first, second) => CLEAN.replace("2031-03-14", first).replace("2031-04-04", second);

test.each(
  Object.entries({
    "UTF-16 without a mark": Buffer.from(CLEAN, "utf16le"),
    "big-endian UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
    "carriage returns": CLEAN.replaceAll("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n"),
    "a title": `Sales, by day\n\n${CLEAN}`,
    "a title with no gap": `Sales\n${CLEAN}`,
    "a title and blank rows from a spreadsheet": `Sales,,\n,,\n${CLEAN.replace(".5\n", ".5\n,,\n \n")},,\n`,
    "a declared delimiter": lines("sep=!", "Name!Day!Price", "Café!2031-03-14!1204.5", "b, c!2031-04-04!"),
    "thousands points": lines("Name;Day;Price", "Café;14.03.2031;1.204,5", "b, c;04.04.2031;"),
    "thousands commas": CLEAN.replace("1204.5", '"1,204.5"'),
    "spaces after commas": lines("Name, Day, Price", ' Café , "2031-03-14", 1204.5', ' "b, c" , 2031-04-04, '),
    "every cell quoted": lines('"Name","Day","Price"', '"Café","2031-03-14","1204.5"', '"b, c","2031-04-04",""'),
    "a delimiter at each line's end": CLEAN.replaceAll("\n", ",\n"),
    "the day first": withDays("14/03/2031", "04/04/2031"),
    "the month first": withDays("3/14/2031", "4/4/2031"),
    "named months": withDays("14-Mar-2031", '"April 4, 2031"'),
  }),
)("a file with %s gives the clean file's table", async (_, content) => {
  expect(await read(content).toObjects()).toEqual(CLEAN_ROWS);
});

test.each([
  [["1", "3000000000"], "int64", [1n, 3000000000n]],
  [["1e3", "NaN", "-inf"], "float64", [1000, Number.NaN, -Infinity]],
  [["0.30000000000000004", "1.000000000000000056e-01"], "float64", [0.30000000000000004, 0.1]],
  [['"1,000,000"', "5"], "int32", [1000000, 5]],
  [["TRUE", "false"], "bool", [true, false]],
  [["2031-03-04 05:06:07.000000008+01:00"], "timestamp", ["2031-03-04T04:06:07.000000008Z"]],
  [["3/14/2031 1:05 PM", "3/15/2031"], "timestamp[ns,naive]", ["2031-03-14T13:05:00", "2031-03-15T00:00:00"]],
  [
    ["1969-12-31 23:59:58.25Z", "2031-03-04T05:06:07Z"],
    "timestamp",
    ["1969-12-31T23:59:58.250Z", "2031-03-04T05:06:07Z"],
  ],
  [["2262-04-11T23:59:59Z"], "timestamp[us]", ["2262-04-11T23:59:59Z"]],
  [["9999-12-31T00:00:00Z"], "timestamp[us]", ["9999-12-31T00:00:00Z"]],
])("%j is %s", async (cells, type, values) => {
  const table = read(lines("X", ...cells));
  expect(plainTypeName((await table.schema()).fields[0].type)).toBe(type);
  expect((await table.toObjects()).map(({ X }) => X)).toEqual(values);
});

test.each([
  [["007", "1"]],
  [["+441234", "1"]],
  [["9007199254740993", "0.5"]],
  [["0.12345678901234567890123"]],
  [["1e999"]],
  [["0x10"]],
  [["NA", "1"]],
  [["2031-02-30"]],
  [["13/01/2031", "01/13/2031"]],
  [["2031-03-04T05:06:07Z", "2031-03-04T05:06:07"]],
])("%j stays text", async (cells) => {
  expect((await read(lines("X", ...cells)).toObjects()).map(({ X }) => X)).toEqual(cells);
});

const CYRILLIC = Buffer.from("A\n\xcc\xee\xf1\xea\xe2\xe0\n", "latin1");

test.each([
  ["A\n03/04/2025\n", { dateOrder: "MDY" }, [{ A: "2025-03-04" }]],
  ["A,B\n03/04/2025,3/14/2025\n", {}, [{ A: "2025-03-04", B: "2025-03-14" }]],
  ['A\n"1,234"\n', { decimalMark: "." }, [{ A: 1234 }]],
  ["A;B\n1.234;2,5\n", {}, [{ A: 1234, B: 2.5 }]],
  ["A;B\n1,234;x\n", {}, [{ A: 1.234, B: "x" }]],
  [CYRILLIC, { encoding: "windows-1251" }, [{ A: "Москва" }]],
  ["A,B\n007,1\n", { header: { A: "int8" } }, [{ A: 7, B: 1 }]],
  ["A,B\n1.5,1\n", { header: { X: "decimal(5,2)", Y: "string" } }, [{ X: "1.50", Y: "1" }]],
  ["1,2\n", { headless: true }, [{ Column1: 1, Column2: 2 }]],
  ["x,y\nA,B\n1,2\n", { headerRow: 1 }, [{ A: 1, B: 2 }]],
  ["A,B\nkg,m\n1,2\ntotal\n", { skipRows: 1, numRows: 1 }, [{ A: 1, B: 2 }]],
  ["A\n1\n\n2\n", {}, [{ A: 1 }, { A: null }, { A: 2 }]],
  ["A\n1\n\n2\n", { ignoreEmptyLines: true }, [{ A: 1 }, { A: 2 }]],
  ["A,B\n1\n", { allowMissingColumns: true }, [{ A: 1, B: null }]],
  ["A,B\n1,2,3\n", { ignoreExcessColumns: true }, [{ A: 1, B: 2 }]],
  ["A:B\n'x:y':2\n", { delimiter: ":", quote: "'" }, [{ A: "x:y", B: 2 }]],
  ['A,B\n x ," y "\n', { ignoreSurroundingSpaces: false, trim: true }, [{ A: " x ", B: "y" }]],
  ["A\nNA\n1\n", { nullValues: "NA" }, [{ A: null }, { A: 1 }]],
  [',A,A\n1,5" pipe,3\n', {}, [{ Column1: 1, A: '5" pipe', A_2: 3 }]],
])("%j with %j", async (content, options, rows) => {
  expect(await read(content, options).toObjects()).toEqual(rows);
});

test.each([
  ["A\n03/04/2025\n", {}, /"03\/04\/2025".*dateOrder/],
  ['A\n"1,234"\n', {}, /"1,234".*decimalMark/],
  [CYRILLIC, {}, /Line 2 .*encoding/],
  [Buffer.concat([Buffer.from("A\né\n"), Buffer.from("é\n", "latin1")]), {}, /Line 3 .*not UTF-8/],
  ['A,B\n"x\ny",1\n2\n', {}, /Line 4 .*1 cell,.*allowMissingColumns/],
  ["A,B\n1,2,3\n4,5,6\n", {}, /Line 2 .*3 cells/],
  ['A,B\n1,2\n"open,3\n4,5\n', {}, /Line 3 .*quote/],
  ["A\n1\n1.5\n", { header: { A: "int32" } }, /Line 3 .*"1.5".*int32/],
  ["Price,B\n1,2\n", { header: { Prize: "int32" } }, /Did you mean "Price"/],
  ["", {}, /is empty/],
  ['[{"A": 1}]', {}, /is JSON/],
  [new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]), {}, /not text/],
  ["A\n1\n", { delimiter: "ab" }, /one ASCII character/],
])("%j with %j is refused", async (content, options, message) => {
  const refusal = { code: "INVALID_ARGUMENT", message: expect.stringMatching(message) };
  await expect(read(content, options).toObjects()).rejects.toMatchObject(refusal);
});

test("what is written is read back, whatever the text", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab,;\"' \t\r\né😀"), maxLength: 5 });
  const row = fc.tuple(fc.option(fc.double()), fc.option(text), fc.option(text));
  const types = { A: "float64", B: "string", C: "string" } as const;
  const property = fc.asyncProperty(
    fc.array(row, { maxLength: 30 }),
    fc.constantFrom(",", "\t"),
    async (rows, delimiter) => {
      const table = db.newTable(
        Object.keys(types).map((name, at) => [name, rows.map((each) => each[at])]),
        { types },
      );
      const bytes = Buffer.from(await fetched(table, "CSV", { delimiter }));
      expect(await (await db.uploadFile(bytes, { header: types })).toObjects()).toEqual(await table.toObjects());
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 25 });
});

test("a file of many chunks has one set of types, true line numbers, and streams under a small budget", async () => {
  const body = `1,"${"x".repeat(850)}\n""",01/02/2031\n`.repeat(20_000);
  const path = scratch.file(`N,Note,Day\n${body}0.5,é,01/13/2031\n`);
  const small = await connect({ maxMemory: "512MiB", workers: 1 });
  const table = small.readCsv(path).dropColumns("Note");
  expect(await table.size()).toBe(20_001);
  expect(await table.head(1).toObjects()).toEqual([{ N: 1, Day: "2031-01-02" }]);
  expect(await table.tail(1).toObjects()).toEqual([{ N: 0.5, Day: "2031-01-13" }]);
  await small.close();
  expect(await db.readCsv(path, { skipRows: 9000, numRows: 9000, dateOrder: "DMY" }).size()).toBe(9000);
  await expect(read(`N,Note,Day\n${body}1,2\n`).size()).rejects.toThrow("Line 40002 ");
});

test("JSON keeps every digit, and CSV can keep a spreadsheet from running text", async () => {
  const table = db.newTable({ Id: [2n ** 60n + 1n], X: [Number.NaN], N: [-1], "=T": ["=1+1"], L: [["a"]] });
  expect(await fetched(table, "JSON")).toBe(
    '[\n{"Id":1152921504606846977,"X":"NaN","N":-1,"=T":"=1+1","L":["a"]}\n]\n',
  );
  expect(await fetched(table, "CSV", { escapeFormulas: true })).toBe(
    `Id,X,N,'=T,L\n1152921504606846977,NaN,-1,'=1+1,"[""a""]"\n`,
  );
  expect(JSON.parse(await fetched(table.head(0), "JSON"))).toEqual([]);
});

test("a write that fails leaves the old file, and no other", async () => {
  const path = `${scratch.path}/out/kept.csv`;
  await db.newTable({ A: [1], B: [2] }).writeCsv(path, "B");
  await expect(
    db
      .newTable({ S: ["x"] })
      .updateView("N = parseInt(S)")
      .writeCsv(path),
  ).rejects.toThrow('"x"');
  expect([readdirSync(`${scratch.path}/out`), readFileSync(path, "utf8")]).toEqual([["kept.csv"], "B\n2\n"]);
});
