import { type DataType, INT32 } from "../../../workers/columns/types.js";
import * as runtime from "../../../workers/formula/runtime.js";
import { cast, isLong } from "../conversions.js";
import { calling, type Source, total } from "../nodes.js";
import { computedAs } from "../operators.js";
import { type Build, type Builtin, type Family, inline } from "./builtin.js";

/** The names under which a function of a double is also that of JavaScript's `Math`. */
const OF_A_DOUBLE = {
  sqrt: "The square root",
  cbrt: "The cube root",
  exp: "e to the power x",
  expm1: "exp(x) - 1, accurate near zero",
  log: "The natural logarithm",
  log10: "The logarithm to base ten",
  log1p: "log(1 + x), accurate near zero",
  sin: "The sine of an angle in radians",
  cos: "The cosine of an angle in radians",
  tan: "The tangent of an angle in radians",
  asin: "The inverse sine, in radians",
  acos: "The inverse cosine, in radians",
  atan: "The inverse tangent, in radians",
  sinh: "The hyperbolic sine",
  cosh: "The hyperbolic cosine",
  tanh: "The hyperbolic tangent",
  floor: "The nearest whole number that is not above x",
  ceil: "The nearest whole number that is not below x",
};

/** The lesser or the greater of two values of a type. A NaN wins. */
export function extremeSource(which: "min" | "max", type: DataType): Source {
  if (type.kind.startsWith("float")) return (a, b) => `Math.${which}(${a}, ${b})`;
  return (a, b) => `(${a} ${which === "min" ? "<" : ">"} ${b} ? ${a} : ${b})`;
}

/** The edge of the bin below or above, in bigints or in doubles. */
export function binSource(edge: "lower" | "upper", isBig: boolean): Source {
  const zero = isBig ? "0n" : "0";
  return (value, width, offset = zero) => {
    // Written out, since bigints that pass through a shared function leave the registers.
    const remainder = (distance: string): string => `((${distance}) % ${width} + ${width}) % ${width}`;
    const found = !isBig
      ? `Math.${edge === "lower" ? "floor" : "ceil"}((${value} - ${offset}) / ${width}) * ${width} + ${offset}`
      : edge === "lower"
        ? `${value} - ${remainder(`${value} - ${offset}`)}`
        : `${value} + ${remainder(`${offset} - ${value}`)}`;
    return `(${width} > ${zero} || ${calling(runtime.refuseWidth)(width)}, ${found})`;
  };
}

const bin =
  (edge: "lower" | "upper"): Build =>
  (args, result) =>
    computedAs(result, args, binSource(edge, isLong(result)), true);
const extreme =
  (which: "min" | "max"): Build =>
  (args, result) =>
    total(result, args, extremeSource(which, result));
const failing =
  (source: Source): Build =>
  (args, result) =>
    computedAs(result, args, source, true);
const divisor = calling(runtime.requireDivisor);

export const NUMBERS: Family = {
  title: "Numbers",
  note: "A null argument gives null.",
  builtins: [
    ...Object.entries(OF_A_DOUBLE).map(
      ([name, description]): Builtin => [
        `${name}|Math.${name}(x: double): double`,
        description,
        inline((x) => `Math.${name}(${x})`),
      ],
    ),
    ["pow|Math.pow(x: double, y: double): double", "x to the power y", inline((x, y) => `Math.pow(${x}, ${y})`)],
    [
      "atan2|Math.atan2(y: double, x: double): double",
      "The angle of the point (x, y)",
      inline((y, x) => `Math.atan2(${y}, ${x})`),
    ],
    [
      "hypot|Math.hypot(x: double, y: double): double",
      "The distance of (x, y) from the origin",
      inline((x, y) => `Math.hypot(${x}, ${y})`),
    ],
    ["Math.toRadians(degrees: double): double", "Degrees as radians", inline((x) => `${x} * (Math.PI / 180)`)],
    ["Math.toDegrees(radians: double): double", "Radians as degrees", inline((x) => `${x} * (180 / Math.PI)`)],
    [
      "abs(x: Narrow): Narrow",
      "The size without the sign",
      (args, result) =>
        cast(
          total(INT32, args, (x) => `Math.abs(${x})`),
          result.kind === "int8" ? "byte" : "short",
        ),
    ],
    [
      "abs|Math.abs(x: Number): Number",
      "The size without the sign",
      (args, result) =>
        computedAs(result, args, (x) => (isLong(result) ? `${x} < 0n ? -${x} : ${x}` : `Math.abs(${x})`)),
    ],
    ["signum(x: double): int", "-1, 0 or 1", inline((x) => `Math.sign(${x}) | 0`)],
    ["Math.signum(x: double): double", "-1.0, 0.0 or 1.0", inline((x) => `Math.sign(${x})`)],
    ["round|Math.round(x: long): long", "An integer as it is", ([x]) => x],
    [
      "Math.round(x: float): int",
      "The nearest integer. A half goes up",
      inline((x) => calling(runtime.doubleToInt)(`Math.round(${x})`)),
    ],
    [
      "round|Math.round(x: double): long",
      "The nearest integer. A half goes up",
      inline((x) => calling(runtime.doubleToLong)(`Math.round(${x})`)),
    ],
    [
      "rint|Math.rint(x: double): double",
      "The nearest whole number. A half goes to the even one",
      inline(calling(runtime.roundHalfEven)),
    ],
    ["Math.min(a: Number, b: Number): Number", "The lesser. Unlike `min`, it does not skip a null", extreme("min")],
    ["Math.max(a: Number, b: Number): Number", "The greater. Unlike `max`, it does not skip a null", extreme("max")],
    [
      "Math.floorDiv(a: int, b: int): int",
      "The quotient, rounded down",
      failing((a, b) => `Math.floor(${a} / ${divisor(b)})`),
    ],
    [
      "Math.floorDiv(a: long, b: long): long",
      "The quotient, rounded down",
      failing((a, b) => calling(runtime.floorDivide)(a, divisor(b))),
    ],
    [
      "Math.floorMod(a: int, b: int): int",
      "The remainder, with the sign of b",
      failing((a, b) => `(${a} % ${divisor(b)} + ${b}) % ${b}`),
    ],
    [
      "Math.floorMod(a: long, b: long): long",
      "The remainder, with the sign of b",
      failing((a, b) => calling(runtime.floorRemainder)(a, divisor(b))),
    ],
    [
      "clamp(x: Number, low: Number, high: Number): Number",
      "x, or the end of the range that it lies beyond",
      inline((x, low, high) => `${x} < ${low} ? ${low} : ${x} > ${high} ? ${high} : ${x}`),
    ],
    [
      "lowerBin(x: Number, width: Number, offset?: Number): Number",
      "The greatest offset + n * width that is not above x",
      bin("lower"),
    ],
    [
      "upperBin(x: Number, width: Number, offset?: Number): Number",
      "The least offset + n * width that is not below x",
      bin("upper"),
    ],
  ],
};
