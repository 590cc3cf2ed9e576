import { STRING } from "../../../workers/columns/types.js";
import * as runtime from "../../../workers/formula/runtime.js";
import { asText } from "../conversions.js";
import { calling, custom, eachItem, guarded, listNode } from "../nodes.js";
import { orNull, placeholderOf, type Typed } from "../typed.js";
import { calls, checked, type Family } from "./builtin.js";

/** A method that JavaScript has too, with the same meaning. */
const native = (method: string) => checked((text, ...args) => `${text}.${method}(${args.join(", ")})`);
const folded = calling(runtime.foldCase);

function formatted([format, ...values]: readonly Typed[]): Typed {
  return custom(
    STRING,
    [format, ...values],
    ([{ value, valid }, ...operands], emitter) => {
      const types = emitter.bind(values.map(({ type }) => type));
      const text = calling(runtime.formatText)(value, types, `[${operands.map(orNull).join(", ")}]`);
      return { value: `${valid} ? ${text} : ${placeholderOf(STRING)}`, valid };
    },
    { isGuarded: true },
  );
}

function joined([separator, ...values]: readonly Typed[]): Typed {
  const isVector = values.length === 1 && values[0].type.kind === "list";
  const texts = isVector ? eachItem(values, asText) : listNode(STRING, values.map(asText));
  return guarded(STRING, [separator, texts], calling(runtime.joinItems));
}

export const STRINGS: Family = {
  title: "Strings",
  note: "Positions count UTF-16 code units from zero. A method of null, or with a null argument, gives null.",
  builtins: [
    [".length|len(text: String): int", "The number of code units", checked((text) => `${text}.length`)],
    [".isEmpty(text: String): boolean", "Whether the length is zero", checked((text) => `${text} === ""`)],
    [
      ".isBlank(text: String): boolean",
      "Whether there is nothing but white space",
      checked((text) => `${text}.trim() === ""`),
    ],
    [".toUpperCase(text: String): String", "In upper case", native("toUpperCase")],
    [".toLowerCase(text: String): String", "In lower case", native("toLowerCase")],
    [".trim(text: String): String", "Without spaces and control characters at its ends", calls(runtime.trim)],
    [".strip(text: String): String", "Without white space of any script at its ends", native("trim")],
    [
      ".substring(text: String, from: integer, to?: integer): String",
      "A part. A position outside the string is an error",
      calls(runtime.substring),
    ],
    [".charAt(text: String, index: integer): String", "One character", calls(runtime.charAt)],
    [".codePointAt(text: String, index: integer): int", "A character's code", calls(runtime.codePointAt)],
    [".contains(text: String, part: String): boolean", "Whether the part occurs", native("includes")],
    [
      ".startsWith(text: String, prefix: String, from?: integer): boolean",
      "Whether it starts so",
      calls(runtime.startsWith),
    ],
    [".endsWith(text: String, suffix: String): boolean", "Whether it ends so", native("endsWith")],
    [
      ".indexOf(text: String, part: String, from?: integer): int",
      "Where the part first occurs, or -1",
      native("indexOf"),
    ],
    [
      ".lastIndexOf(text: String, part: String, from?: integer): int",
      "Where the part last occurs, or -1",
      calls(runtime.lastIndexOf),
    ],
    [
      ".equalsIgnoreCase(text: String, other: String): boolean",
      "Whether they differ only in case",
      checked((a, b) => `${folded(a)} === ${folded(b)}`),
    ],
    [
      ".compareTo(text: String, other: String): int",
      "Below, at or above zero, as it sorts before, with or after the other",
      calls(runtime.compareText),
    ],
    [".hashCode(text: String): int", "Java's hash of it", calls(runtime.hashText)],
    [".concat(text: String, other: String): String", "The two end to end", calls(runtime.joinText)],
    [".repeat(text: String, count: integer): String", "So many times over", calls(runtime.repeat)],
    [
      ".replace(text: String, part: String, replacement: String): String",
      "With every occurrence of plain text replaced",
      calls(runtime.replaceText),
    ],
    [
      ".replaceAll(text: String, regex: Regex, replacement: String): String",
      "With every match replaced. `$1` is its first group",
      calls(runtime.replaceMatches),
    ],
    [
      ".replaceFirst(text: String, regex: Regex, replacement: String): String",
      "With the first match replaced",
      calls(runtime.replaceFirstMatch),
    ],
    [".matches(text: String, regex: Regex): boolean", "Whether the whole of it matches", calls(runtime.matchesWhole)],
    [
      ".split(text: String, regex: Regex, limit?: integer): String[]",
      "The pieces between matches: at most `limit`, and without a limit no empty ones at the end",
      calls(runtime.split),
    ],
    [
      "String.join(separator: String, values...: Any): String",
      "The values, or a vector's items, with a separator between",
      joined,
    ],
    ["String.valueOf(value: Any): String", "As `+` would print it, so `null` for a null", ([value]) => asText(value)],
    [
      ".toString|Boolean.toString|Character.toString(value: Any): String",
      "As `+` would print it",
      ([value]) =>
        custom(
          STRING,
          [value],
          ([operand], emitter) => ({
            value: `${operand.valid} ? ${calling(runtime.valueText)(emitter.bind(value.type), operand.value)} : ""`,
            valid: operand.valid,
          }),
          { isGuarded: true },
        ),
    ],
    [
      "Long.toString|Integer.toString(n: long, radix?: integer): String",
      "In a base from 2 to 36, or else ten",
      calls(runtime.radixText),
    ],
    ["Integer.toHexString(n: int): String", "The 32 bits in base 16", checked((n) => `(${n} >>> 0).toString(16)`)],
    [
      "Long.toHexString(n: long): String",
      "The 64 bits in base 16",
      checked((n) => `BigInt.asUintN(64, ${n}).toString(16)`),
    ],
    ["Integer.toBinaryString(n: int): String", "The 32 bits in base 2", checked((n) => `(${n} >>> 0).toString(2)`)],
    ["Double.toString(x: double): String", "As in `1.0` or `1.5E-4`", calls(runtime.doubleText)],
    ["Float.toString(x: float): String", "As in `1.0` or `1.5E-4`", calls(runtime.floatText)],
    [
      "String.format|.formatted(format: String, values...: Any): String",
      "Fills in `%d`, `%x`, `%o`, `%f`, `%e`, `%s`, `%c` and `%b`, with Java's flags, width and precision",
      formatted,
    ],
  ],
};
