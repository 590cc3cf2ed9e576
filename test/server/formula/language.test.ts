import { readFileSync } from "node:fs";
import * as arrow from "apache-arrow";
import { filters } from "transept";
import { describe, expect, test } from "vitest";
import { functionsPage, PAGE } from "../../../scripts/functions-page.mjs";
import { fetchPlain, toArrowTable } from "../../support/plain-tables.js";
import { embeddedDatabase } from "../../support/servers.js";

const db = await embeddedDatabase();
const from = (schema, rows) => db.fromArrow(toArrowTable({ schema, rows }));
const column = async (table) => (await fetchPlain(table)).rows.map(([value]) => value);

/** Each expression's value in the first row, printed, all in one call. */
async function expectTexts(table, expected: Record<string, string>) {
  const expressions = Object.keys(expected);
  const { rows } = await fetchPlain(table.view(expressions.map((text, at) => `C${at} = String.valueOf(${text})`)));
  expect(Object.fromEntries(expressions.map((text, at) => [text, rows[0][at]]))).toEqual(expected);
}

const row = from(
  [
    ["N", "int32"],
    ["X", "float64"],
    ["S", "string"],
    ["T", "timestamp"],
    ["D", "date"],
    ["V", "list<int32>"],
    ["U", "uint64"],
    ["M", "decimal(20,2)"],
  ],
  [
    [
      7,
      1234.565,
      "a-b",
      "2024-03-09T17:00:00.25Z",
      "2024-01-31",
      [3, null, 1, 3],
      "18446744073709551614",
      "90071992547409.93",
    ],
  ],
);

describe("built-ins", () => {
  test("numbers and text", () =>
    expectTexts(row, {
      "String.format(`%04d|%,.2f|%-4s|%x|%e|%+d|%%`, N, X, S, -N, X, N)":
        "0007|1,234.57|a-b |fffffff9|1.234565e+03|+7|%",
      "java.lang.Math.floorMod(-N, 3L) + `,` + Math.floorDiv(-N, 2) + `,` + rint(2.5)": "2,-4,2.0",
      "upperBin(N, 5, 1) + `,` + lowerBin(-7L * N, 10) + `,` + abs((byte) -N)": "11,-50,7",
      "(char) ('A' + N) + S.charAt(2) + (int) S.charAt(0)": "Hb97",
      "S.split(`-`, 1).length + `,` + S.split(``) + S.indexOf('b', 1)": "1,[a, -, b]2",
      "Integer.MAX_VALUE + N + `,` + -2147483648 + `,` + 0xFFFFFFFF + `,` + MIN_LONG":
        "-2147483642,-2147483648,-1,-9223372036854775807",
      "U + 1": "18446744073709551615",
      "U > N && U != 18446744073709551615": "true",
      "M + `,` + (M > 90071992547409L) + `,` + M * 2 + `,` + (long) M":
        "90071992547409.93,true,1.8014398509481988E14,90071992547409",
      "in(N, 1, N * 1.0) + `,` + in(1, V) + `,` + inRange(S, `a`, `b`) + `,` + and(N > 1, null, false)":
        "true,true,true,false",
    }));

  test("vectors", () =>
    expectTexts(row, {
      "V.subVector(-1, 2)": "[null, 3, null]",
      "sort(V) + `` + cumsum(V) + distinct(V)": "[null, 1, 3, 3][3, 3, 4, 7][1, 3]",
      "replaceIfNull(V, 0) * N": "[21, 0, 7, 21]",
      "(double[]) V": "[3.0, null, 1.0, 3.0]",
      "concat(V, new double[]{N, .5})": "[3.0, null, 1.0, 3.0, 7.0, 0.5]",
      "percentile(0, V) + `,` + avg(N, 2, null) + `,` + countDistinct(1, 1, N) + `,` + absAvg(-V)":
        "1,4.5,2,2.3333333333333335",
      "V > 2": "[true, false, false, true]",
      "sum(new int[]{})": "null",
    }));

  test("times", () =>
    expectTexts(row, {
      "T.atZone('ET') + 'P1D'": "2024-03-10T12:00:00.250-04:00[America/New_York]",
      "T + 'P1D'": "2024-03-10T17:00:00.250Z",
      "D.plusMonths(1) + ` ` + D.getDayOfWeek() + ` ` + dayOfWeek(D).getValue()": "2024-02-29 WEDNESDAY 3",
      "D.atTime(9, 30, 0).atZone('Asia/Kolkata').toInstant()": "2024-01-31T04:00:00Z",
      "toInstant(LocalDate.of(2024, 11, N - 4), '01:30', 'ET')": "2024-11-03T05:30:00Z",
      "atMidnight(D, timeZone(`JP`))": "2024-01-31T00:00+09:00[Asia/Tokyo]",
      "toLocalTime(T, 'Australia/Lord_Howe') + ` ` + toLocalTime(T, '-03:30')": "04:00:00.250 13:30:00.250",
      "'PT00:00:01.5'.multipliedBy(N * 10) + ` ` + parsePeriod(`P1Y2W`) + ` ` + -'PT0.5S'": "PT1M45S P1Y14D PT-0.5S",
      "T.getEpochSecond() + ` ` + epochDaysToLocalDate(-N) + ` ` + '1700000000123'":
        "1710003600 1969-12-25 2023-11-14T22:13:20.123Z",
      "T > D && T < '2024-03-10'": "true",
      "diffSeconds(T, '2024-03-09T17:00:02Z')": "1.75",
    }));

  test("zones agree with the runtime's calendar over a century", async () => {
    const times = db.emptyTable(400).update("T = '1930-01-01T00:00:00Z' + ii * 8123456 * SECOND");
    for (const timeZone of ["Europe/Dublin", "America/Sao_Paulo", "Pacific/Apia"]) {
      const format = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
      const shown = times.view(["T", "Shown = formatDateTime(T, timeZone).substring(0, 19).replace(`T`, ` `)"], {
        variables: { timeZone },
      });
      const { rows } = await fetchPlain(shown);
      expect(rows.map(([, text]) => text)).toEqual(rows.map(([time]) => format.format(new Date(time as string))));
    }
  });

  test("a timestamp without a zone, in a unit that reaches the year 9999", async () => {
    const data = arrow.makeData({
      type: new arrow.TimestampMicrosecond(),
      data: BigInt64Array.of(253402128000000001n),
    });
    const late = db.fromArrow(new arrow.Table({ T: arrow.makeVector(data) }));
    expect(
      await fetchPlain(
        late.where("T > '9999-01-01T00:00:00'").view(["A = T + HOUR", "B = year(T)", "C = lowerBin(T, DAY)"]),
      ),
    ).toEqual({
      schema: [
        ["A", "timestamp[us,naive]"],
        ["B", "int32"],
        ["C", "timestamp[us,naive]"],
      ],
      rows: [["9999-12-30T01:00:00.000001", 9999, "9999-12-30T00:00:00"]],
    });
    await expect(late.update("A = T + 1").size()).rejects.toThrow(/does not fit/);
  });

  test("docs/functions.md is current", () => {
    expect(readFileSync(PAGE, "utf8"), "Run node scripts/functions-page.mjs").toBe(functionsPage());
  });
});

describe("names", () => {
  const odd = from(
    [
      ["Unit Price", "int32"],
      ["année", "int32"],
      ["__proto__", "int32"],
      ["k", "int32"],
    ],
    [[1, 20, 300, 4000]],
  );

  test("any text can name a column", async () => {
    const named = odd.view([
      "Unit Price",
      "P = Unit Price",
      "col(`a = b`) = col(`Unit Price`) + année + __proto__ + k",
      "constructor = 2",
    ]);
    expect(await fetchPlain(named)).toEqual({
      schema: ["Unit Price", "P", "a = b", "constructor"].map((name) => [name, "int32"]),
      rows: [[1, 1, 4321, 2]],
    });
  });

  test("text stays text", async () => {
    const text = '"); throw 1; /* runtime_x';
    expect(await column(odd.view(`A = \`${text}\` + année + again`, { variables: { again: text } }))).toEqual([
      `${text}20${text}`,
    ]);
  });

  test("variables keep their types, and lists expand in a match", async () => {
    const variables = { n: 2, big: 2n ** 60n, startTime: new Date(0), list: [1, 2.5], none: null };
    const table = db.emptyTable(4).where("i in list, n", { variables });
    expect(
      (
        await fetchPlain(
          table.view(["A = big + n", "B = startTime + SECOND * ii", "C = list[i]", "D = isNull(none)"], { variables }),
        )
      ).rows,
    ).toEqual([
      ["1152921504606846978", "1970-01-01T00:00:00Z", 1, true],
      ["1152921504606846978", "1970-01-01T00:00:01Z", 2.5, true],
    ]);
  });
});

test("filter objects", async () => {
  const table = from(
    [
      ["A", "int32"],
      ["S", "string"],
      ["F", "float32"],
    ],
    [
      [1, "ab", 0.1],
      [2, null, 2],
      [null, "`b", 0],
    ],
  );
  const passing = (filter) => column(table.update("Row = i").where(filter).view("Row"));
  expect(await passing(filters.pattern("FIND", "S", "^a", { invertPattern: true }))).toEqual([2]);
  expect(await passing(filters.pattern("MATCHES", "S", ".b").not())).toEqual([1]);
  expect(await passing(filters.or([filters.eq(filters.columnName("S"), "`b"), filters.isNull("S")]))).toEqual([1, 2]);
  expect(await passing([filters.ge(filters.columnName("A"), filters.columnName("F")), filters.isNotNull("S")])).toEqual(
    [0],
  );
  expect(await passing(filters.not("S.startsWith(`a`)"))).toEqual([1, 2]);
  expect(await passing(filters.in("A", [null, 2n]))).toEqual([1, 2]);
  expect(await passing("F == 0.1")).toEqual([0]);
});

describe("errors", () => {
  test("point at the place, and suggest a name", async () => {
    await expect(row.update(["Price = X", "Y = 1 + Prise"]).schema()).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
      message: 'There is no column or variable "Prise". Did you mean "Price"?\n  Y = 1 + Prise\n          ^',
    });
  });

  test.each([
    ["sqr(X)", /Did you mean "sqrt"/],
    ["S.lenght()", /Did you mean ".length"/],
    ["Math.sqr(X)", /Did you mean "Math.sqrt"/],
    ["process.exit(1)", /no column or variable "process"/],
    ["constructor", /no column or variable "constructor"/],
    ["S.constructor(`x`)", /no method/],
    ["sqrt(S)", /Write sqrt\(x: double\)/],
    ["N << 2", /no shifts/],
    ["N > 0 ? S : X", /string and float64/],
    ["year(T, 'Mars/Base')", /not a time, a duration or a zone/],
    ["year(T, `Mars/Base`)", /no time zone/],
    ["'2024-01-01T09:30:00'", /needs a zone/],
    ["'2023-02-29'", /no day 29/],
    ["S.matches(`(a`)", /not a regular expression/],
    ["S.substring(N)", /has none from 7.*in Y = S.substring\(N\)/s],
    ["S.repeat(MAX_INT)", /past the limit/],
    ["U + 2", /does not fit in a uint64/],
    ["V + V.subVector(0, 1)", /4 and 1 items/],
    [`${"(".repeat(5000)}N${")".repeat(5000)}`, /256 levels/],
    [`N${" + N".repeat(5000)}`, /256 levels|4096 terms/],
  ])("case %#", async (expression, message) => {
    await expect(row.update(`Y = ${expression}`).size()).rejects.toThrow(message);
  });

  test("the deepest formulas that are allowed run", async () => {
    const nested = `${"N < 0 ? S : ".repeat(250)}S + N`;
    expect(
      (await fetchPlain(row.view([`A = N${" + N".repeat(250)}`, `B = ${nested}`, `C = S${" + N".repeat(250)}`]))).rows,
    ).toEqual([[7 * 251, "a-b7", `a-b${"7".repeat(250)}`]]);
  });

  test("a regular expression takes linear time", async () => {
    expect(await row.where("(`a`.repeat(N * 1000) + `!`).matches(`(a+)+b`)").size()).toBe(0);
  });
});
