import { always, type Builtin, type Family } from "./builtin.js";
import { NANOS_IN } from "./time-units.js";

const SPANS = {
  MICRO: [NANOS_IN.Micros, "a microsecond"],
  MILLI: [NANOS_IN.Millis, "a millisecond"],
  SECOND: [NANOS_IN.Seconds, "a second"],
  MINUTE: [NANOS_IN.Minutes, "a minute"],
  HOUR: [NANOS_IN.Hours, "an hour"],
  DAY: [NANOS_IN.Days, "24 hours"],
  WEEK: [7n * NANOS_IN.Days, "7 days"],
  YEAR_365: [NANOS_IN.Years365, "365 days"],
  YEAR_AVG: [NANOS_IN.YearsAvg, "365.2425 days"],
} as const;

function integerLimits(type: string, className: string, bits: number): Builtin[] {
  const name = type.toUpperCase();
  const most = 2n ** BigInt(bits - 1) - 1n;
  const held = (value: bigint) => always(bits === 64 ? value : Number(value));
  return [
    [`MAX_${name}|${className}.MAX_VALUE: ${type}`, `${most}`, held(most)],
    [`MIN_${name}: ${type}`, `${-most}`, held(-most)],
    [`${className}.MIN_VALUE: ${type}`, `${-most - 1n}`, held(-most - 1n)],
  ];
}

function floatLimits(type: string, className: string, most: number, step: number, least: number): Builtin[] {
  const name = type.toUpperCase();
  return [
    [`NAN_${name}|${className}.NaN${type === "double" ? "|NaN" : ""}: ${type}`, "Not a number", always(Number.NaN)],
    [
      `POS_INFINITY_${name}|MAX_${name}|${className}.POSITIVE_INFINITY${type === "double" ? "|Infinity" : ""}: ${type}`,
      "Infinity",
      always(Number.POSITIVE_INFINITY),
    ],
    [
      `NEG_INFINITY_${name}|MIN_${name}|${className}.NEGATIVE_INFINITY: ${type}`,
      "-Infinity",
      always(Number.NEGATIVE_INFINITY),
    ],
    [`MAX_FINITE_${name}|${className}.MAX_VALUE: ${type}`, "The greatest finite value", always(most)],
    [`MIN_FINITE_${name}: ${type}`, "One step above the least finite value", always(step - most)],
    [`MIN_POS_${name}|${className}.MIN_VALUE: ${type}`, "The least value above zero", always(least)],
  ];
}

export const CONSTANTS: Family = {
  title: "Constants",
  note: "A column or a variable of the same name comes first.",
  builtins: [
    ...Object.entries(SPANS).map(
      ([name, [nanos, span]]): Builtin => [`${name}: long`, `The nanoseconds in ${span}`, always(nanos)],
    ),
    ["Math.PI: double", "Half a turn, in radians", always(Math.PI)],
    ["Math.E: double", "The base of the natural logarithm", always(Math.E)],
    ...["boolean", "byte", "short", "int", "long", "float", "double", "char"].map(
      (type): Builtin => [`NULL_${type.toUpperCase()}: ${type}`, "Null", always(null)],
    ),
    ...integerLimits("byte", "Byte", 8),
    ...integerLimits("short", "Short", 16),
    ...integerLimits("int", "Integer", 32),
    ...integerLimits("long", "Long", 64),
    ["MIN_CHAR: char", "U+0000", always("\u0000")],
    ["MAX_CHAR: char", "U+FFFE", always("\ufffe")],
    ...floatLimits("float", "Float", 2 ** 128 - 2 ** 104, 2 ** 104, 2 ** -149),
    ...floatLimits("double", "Double", Number.MAX_VALUE, 2 ** 971, Number.MIN_VALUE),
  ],
};
