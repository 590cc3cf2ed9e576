/** Whatever the text, the outcome is a table or a proper error. FUZZ_RUNS and FUZZ_SEED make it hunt further. */
import fc from "fast-check";
import { TranseptError } from "transept";
import { expect, test } from "vitest";
import { FAMILIES } from "../../../dist/server/formula/builtins/registry.js";
import { parseSignature } from "../../../dist/server/formula/builtins/signature.js";
import { toArrowTable } from "../../support/plain-tables.js";
import { embeddedDatabase } from "../../support/servers.js";

const settings = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 150) };
const COLUMNS = {
  N: ["int32", 7, -2147483648],
  Y: ["int8", 3, -128],
  L: ["int64", 2, "9223372036854775807"],
  U: ["uint64", 1, "18446744073709551615"],
  X: ["float64", 0.5, "NaN"],
  F: ["float32", 1.5, "-Infinity"],
  M: ["decimal(9,2)", "1.25", "-0.01"],
  B: ["bool", true, false],
  S: ["string", "UTC", ""],
  T: ["timestamp", "2024-03-10T07:00:00Z", "1677-09-22T00:00:00Z"],
  D: ["date", "2024-02-29", "0001-01-01"],
  V: ["list<int32>", [1, null], []],
  W: ["list<string>", ["a", null], []],
};
const db = await embeddedDatabase();
const entries = Object.entries(COLUMNS);
const table = await db
  .fromArrow(
    toArrowTable({
      schema: entries.map(([name, [type]]) => [name, type as string]),
      rows: [1, 3, 2].map((at) => entries.map(([, values]) => values[at] ?? null)),
    }),
  )
  .save("fuzzed");

const LITERALS =
  "0 1 -1 2L 1e308 null true `a` `%s%d` 'ET' 'P1M' 'PT1s' '09:30' '2024-01-01' i ii k N_ S_[i-1] NULL_LONG";
const LEAVES = [...Object.keys(COLUMNS), ...LITERALS.split(" ")];
const FITTING = {
  "int long integer Narrow Amount": "Y N L 1 -1 NULL_INT",
  "double float Number": "X F M N U Y",
  "String Regex Zone": "S 'ET' `1`",
  "Timestamp Clocked Dated": "T T.atZone('JP')",
  LocalDateTime: "T.toLocalDateTime()",
  "LocalDate Dated": "D",
  "LocalTime Clocked": "T.toLocalTime()",
  "Duration Amount": "'PT1s'",
  Period: "'P1M'",
  boolean: "B",
  "Vector Values Numbers Integers": "V N_ M_ U_",
  "T Any Ordered": LEAVES.join(" "),
};
const signatures = FAMILIES.flatMap(({ builtins }) => builtins.map(([text]) => parseSignature(text)));
const call = (name: string, args: string[]) =>
  name[0] === "." ? `(${args[0]})${name}(${args.slice(1)})` : `${name}(${args})`;

const { expression } = fc.letrec((tie) => {
  const inner = tie("expression") as fc.Arbitrary<string>;
  const word = (words: string) => fc.constantFrom(...words.split(" "));
  return {
    expression: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(...LEAVES),
      fc.tuple(inner, word("+ - * / % & | ^ == != < >= && ||"), inner).map((parts) => `(${parts.join(" ")})`),
      fc
        .tuple(word("- ! ~ (int) (long) (byte) (float) (char) (String) (long[]) (Instant)"), inner)
        .map((parts) => parts.join(" ")),
      fc.tuple(inner, inner).map(([yes, no]) => `(B ? ${yes} : ${no})`),
      fc
        .tuple(fc.constantFrom(...signatures), fc.array(inner, { maxLength: 3 }))
        .map(([{ names }, args]) => call(names[0], args)),
    ),
  };
});

async function outcomeOf(result): Promise<"table" | "error"> {
  const caught = await result.toArrow().then(
    () => undefined,
    (error) => error,
  );
  if (caught === undefined) return "table";
  expect(caught).toBeInstanceOf(TranseptError);
  expect(caught.code, caught.message).toMatch(/INVALID_ARGUMENT|RESOURCE_EXHAUSTED/);
  return "error";
}

test("random expressions", () =>
  fc.assert(
    fc.asyncProperty(expression, async (text) => void (await outcomeOf(table.view(`R = ${text}`)))),
    settings,
  ));

test("mangled query strings", () => {
  const splinter = fc.oneof(
    fc.constantFrom(..."()[]{}.,`'\"\\?:=", " in ", " not ", "new ", "col(", "0x", "1e"),
    fc.string({ unit: "binary", maxLength: 2 }),
  );
  const mangled = fc.tuple(expression, fc.nat(30), fc.nat(3), splinter).map(([text, at, cut, added]) => {
    const place = at % (text.length + 1);
    return text.slice(0, place) + added + text.slice(place + cut);
  });
  return fc.assert(
    fc.asyncProperty(
      mangled,
      fc.boolean(),
      async (text, isFilter) => void (await outcomeOf(isFilter ? table.where(text) : table.update(`R = ${text}`))),
    ),
    settings,
  );
});

test("every built-in, with arguments of the types that it declares", async () => {
  const fitting = (type: string) =>
    fc.constantFrom(
      ...Object.entries(FITTING).flatMap(([types, texts]) => (types.split(" ").includes(type) ? texts.split(" ") : [])),
    );
  const texts = signatures.flatMap(({ names, parameters }, at) =>
    parameters === undefined
      ? []
      : fc
          .sample(fc.tuple(...parameters.map(({ type }) => fitting(type))), {
            seed: settings.seed + at,
            numRuns: Math.ceil(settings.numRuns / 150),
          })
          .map((args) => call(names[0], args)),
  );
  const outcomes = await Promise.all(
    texts.map((text) => outcomeOf(table.view(`R = ${text}`)).catch((error) => `${text}: ${error.message}`)),
  );
  expect(outcomes.filter((outcome) => outcome !== "table" && outcome !== "error")).toEqual([]);
  expect(outcomes.filter((outcome) => outcome === "table").length).toBeGreaterThan(texts.length / 2);
});
