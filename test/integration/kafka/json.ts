import fc from "fast-check";
import { kafka } from "transept";
import { describe, expect, test } from "vitest";
import { config, db, decoded, withValues } from "./world.js";

const json = (messages, columns, mapping) =>
  decoded(withValues(messages), { valueSpec: kafka.jsonSpec(columns, { mapping }) });

/** What each JSON text gives in a column of the type, as Arrow stores it; undefined where it is malformed. */
async function cells(type, texts) {
  const { arrow, errors } = await json(
    texts.map((text) => `{"V": ${text}}`),
    { V: type },
  );
  const column = arrow.getChild("V");
  const stored = type.startsWith("timestamp")
    ? column.data.flatMap(({ values, length }) => [...values.subarray(0, length)])
    : [...column];
  return texts.map((_, at) => (at in errors ? undefined : stored.shift()));
}

const NOON = 1_700_000_000_000_000_000n;

describe("JSON", () => {
  test.each([
    [
      "int64",
      {
        "9223372036854775807": 2n ** 63n - 1n,
        "-9007199254740993": -9007199254740993n,
        "-5": -5n,
        "4294967296": 2n ** 32n,
        "-999999999999999": -999999999999999n,
        '" 12 "': 12n,
        "1.5e3": 1500n,
        "1200e-2": 12n,
        "9223372036854775808": undefined,
        "1e-3": undefined,
      },
    ],
    [
      "int32",
      {
        "-2147483648": -(2 ** 31),
        "3.0": 3,
        "-0": 0,
        null: null,
        '""': null,
        "2147483648": undefined,
        "3.5": undefined,
        '"abc"': undefined,
        "[1]": undefined,
        true: undefined,
        NaN: undefined,
      },
    ],
    ["uint8", { "255": 255, "256": undefined, "-1": undefined }],
    [
      "float64",
      {
        "0.1": 0.1,
        "-0.0": -0,
        "1E+2": 100,
        "0.30000000000000004": 0.1 + 0.2,
        '"2.5"': 2.5,
        NaN: Number.NaN,
        "-Infinity": -Infinity,
        "1e999": undefined,
        '"1,5"': undefined,
      },
    ],
    ["float32", { "0.1": Math.fround(0.1), "1e39": undefined }],
    ["bool", { true: true, false: false, '"TRUE"': true, "0": false, "2": undefined }],
    [
      "string",
      {
        '"a\\"\\u00e9\\n"': 'a"é\n',
        '"😀"': "😀",
        '""': "",
        "1.50": "1.50",
        true: "true",
        '{"a": [1, "x y"]}': '{"a":[1,"x y"]}',
        '"\\x"': undefined,
      },
    ],
    [
      "timestamp",
      {
        "1700000000": NOON,
        "1700000000001": NOON + 1_000_000n,
        "1700000000000001": NOON + 1000n,
        "1700000000000000001": NOON + 1n,
        "1700000000.25": NOON + 250_000_000n,
        '"2023-11-14T22:13:20.000000001Z"': NOON + 1n,
        '"2023-11-14T17:13:20 ET"': NOON,
        '"2023-11-14 22:13:20"': NOON,
        '"2023-02-30T00:00:00 ET"': undefined,
        '"9999-01-01T00:00:00Z"': undefined,
      },
    ],
  ])("values are read as %s", async (type, expected) => {
    expect(await cells(type, Object.keys(expected))).toEqual(Object.values(expected));
  });

  test("names, a mapping and JSON Pointers pick the fields", async () => {
    const { rows } = await json(
      [
        '\ufeff { "extra": {"Own": 9}, "a/b": {"~": 1}, "list": [{"x": 2}, {"x": 3}], "O\\u0077n": 4, "Unit Price": 5 }\n',
        { list: { 1: { x: 6 } }, "a/b": 7, Price: 8 },
        "null",
        '{"Own": 1, "Own": null}',
      ],
      { Escaped: "int32", Second: "int32", Own: "int32", Price: "int32", List: "string" },
      { "/a~1b/~0": "Escaped", "/list/1/x": "Second", "Unit Price": "Price", list: "List" },
    );
    expect(rows.map(Object.values)).toEqual([
      [1, 3, 4, 5, '[{"x":2},{"x":3}]'],
      [null, 6, null, null, '{"1":{"x":6}}'],
      Array(5).fill(null),
      Array(5).fill(null),
    ]);
  });

  test("random messages, some with a byte changed, are read as JSON.parse reads them", async () => {
    const message = fc.record(
      {
        other: fc.jsonValue(),
        S: fc.string({ unit: "grapheme" }),
        D: fc.oneof(
          fc.double({ noNaN: true, noDefaultInfinity: true }),
          fc.integer().map((n) => n / 1000),
        ),
      },
      { requiredKeys: [] },
    );
    const change = fc.option(fc.tuple(fc.nat(), fc.constantFrom(...'{}[],:"\\ -.0e\t', "")), { freq: 2 });
    const texts = fc.sample(fc.tuple(message, change), { numRuns: 4000, seed: 9 }).map(([value, edit]) => {
      const characters = [...JSON.stringify(value)];
      return (edit === null ? characters : characters.with(edit[0] % characters.length, edit[1])).join("");
    });
    const parsed = texts.map((text) => {
      try {
        const { S = null, D = null } = JSON.parse(text);
        return D === null || Number.isFinite(D) ? { S, D } : undefined;
      } catch {
        return undefined;
      }
    });
    const { rows, errors } = await json(texts, { S: "string", D: "float64" });
    expect(texts.filter((_, at) => at in errors)).toEqual(texts.filter((_, at) => parsed[at] === undefined));
    expect(rows).toEqual(parsed.filter(Boolean));
  });

  test("what is not a JSON object is malformed", async () => {
    const { errors } = await json(
      ["", "5", "[]", "{} {}", "[".repeat(100_000), Buffer.from('{"V":"\xe9"}', "latin1")],
      { V: "string" },
    );
    const reasons = ["cut short", "not an object", "not an object", "from byte 3", "nested more than", "not UTF-8"];
    expect(Object.values(errors)).toEqual(reasons.map((reason) => expect.stringContaining(reason)));
  });

  test("simple keys and values are read as Kafka's serializers write them", async () => {
    const hex = (text) => Buffer.from(text, "hex");
    const { rows, errors } = await decoded(
      [
        { key: hex("8000000000000001"), value: hex("3ff8000000000000") },
        { key: hex("01"), value: hex("3ff8000000000000") },
      ],
      { keySpec: kafka.simpleSpec("K"), valueSpec: kafka.simpleSpec("V", "float64") },
      { "key.deserializer": "org.apache.kafka.common.serialization.LongDeserializer" },
    );
    expect(rows).toEqual([{ K: 1n - 2n ** 63n, V: 1.5 }]);
    expect(errors).toEqual({ 1: "The key is malformed: it has 1 bytes, and int64 takes 8" });
  });

  const { IGNORE } = kafka.KeyValueSpec;
  test.each([
    [{ valueSpec: kafka.jsonSpec({ Price: "int32" }, { mapping: { p: "Prise" } }) }, 'Did you mean "Price"'],
    [{ valueSpec: kafka.jsonSpec({ V: "int32" }, { mapping: { a: "V", b: "V" } }) }, "Two JSON fields"],
    [{ valueSpec: kafka.jsonSpec({ V: "list<int32>" }) }, "not read from JSON"],
    [{ valueSpec: kafka.jsonSpec({ KafkaOffset: "int32" }) }, 'two columns called "KafkaOffset"'],
    [{ valueSpec: kafka.simpleSpec("V", "date") }, "cannot read date"],
    [{ keySpec: IGNORE, valueSpec: IGNORE }, "Both the key and the value are ignored"],
    [{}, "set transept.value.column.type"],
    [{ valueSpec: kafka.simpleSpec("V", "string"), tableType: kafka.TableType.ring(0) }, "capacity is 0"],
  ])("a spec that cannot work is refused: %#", async (options, message) => {
    await expect(db.consumeKafka(config, "unasked", options).size()).rejects.toThrow(message);
  });
});
