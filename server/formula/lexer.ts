import { type DataType, FLOAT64, INT32, INT64 } from "../../workers/columns/types.js";
import { errorAt } from "./syntax.js";

const MOST_CHARACTERS = 1 << 18;

export interface Token {
  /** A string is in backticks or double quotes, and quoted text in single ones. */
  readonly kind: "name" | "number" | "string" | "quoted" | "symbol" | "end";
  /** Without its quotes and escapes. */
  readonly text: string;
  readonly at: number;
}

const SPACE = /\s*/y;
const PATTERNS = [
  ["name", /[\p{L}_$][\p{L}\p{M}\p{Nd}_$]*/uy],
  // Whatever clings to a number is part of it, so that `1x` is a wrong number rather than two tokens.
  ["number", /0[xX]\w*|(?:\d[\d_]*(?:\.(?:\d[\d_]*)?)?|\.\d[\d_]*)(?:[eE][+-]\d)?\w*/y],
  ["symbol", /&&|\|\||<<|>>>?|\*\*|[=!<>]=|[-+*/%&|^~!<>=?:.,()[\]{}]/y],
] as const;
const ESCAPES: ReadonlyMap<string, string> = new Map(
  Object.entries({ n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", "\\": "\\", "'": "'", '"': '"', "`": "`" }),
);

function matchAt(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? "";
}

/** An escape that Java lacks keeps its backslash, so that a regular expression can say `\d`. */
function unescaped(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (whole, hex?: string, letter = "") =>
    hex === undefined ? (ESCAPES.get(letter) ?? whole) : String.fromCharCode(Number.parseInt(hex, 16)),
  );
}

function readToken(text: string, at: number): [token: Token, end: number] {
  const quote = text[at];
  if ("`\"'".includes(quote)) {
    let end = at + 1;
    while (end < text.length && text[end] !== quote) end += text[end] === "\\" ? 2 : 1;
    if (end >= text.length) throw errorAt(text, at, `This text is never closed. End it with ${quote}.`);
    return [{ kind: quote === "'" ? "quoted" : "string", text: unescaped(text.slice(at + 1, end)), at }, end + 1];
  }
  for (const [kind, pattern] of PATTERNS) {
    const found = matchAt(pattern, text, at);
    if (found !== "") return [{ kind, text: found, at }, at + found.length];
  }
  const character = JSON.stringify(String.fromCodePoint(text.codePointAt(at) as number));
  throw errorAt(text, at, `${character} has no meaning here. Write a column with such a name as col(\`its name\`).`);
}

export function tokenize(text: string): Token[] {
  if (text.length > MOST_CHARACTERS) {
    const message = `A query string has ${text.length} characters, and the limit is ${MOST_CHARACTERS}. Pass long lists as variables.`;
    throw errorAt(text, 0, message, "RESOURCE_EXHAUSTED");
  }
  const tokens: Token[] = [];
  for (let at = matchAt(SPACE, text, 0).length; at < text.length; ) {
    const [token, end] = readToken(text, at);
    tokens.push(token);
    at = end + matchAt(SPACE, text, end).length;
  }
  tokens.push({ kind: "end", text: "", at: text.length });
  return tokens;
}

/** A number as Java reads it, but that an int too large is a long. Undefined where it is none. */
export function readNumber(
  written: string,
  isNegative: boolean,
): { type: DataType; value: number | bigint } | undefined {
  const text = written.replaceAll("_", "").toLowerCase();
  const whole = /^(0x[\da-f]{1,32}|0b[01]{1,128}|0[0-7]{1,64}|0|[1-9]\d{0,31})(l?)$/.exec(text);
  if (whole !== null) {
    const size = BigInt(whole[1].replace(/^0(?=\d)/, "0o"));
    // In a base other than ten, the digits are the bits, so they may set the sign.
    const wrap = /^0./.test(whole[1]) ? BigInt.asUintN : BigInt.asIntN;
    const value = isNegative ? -size : size;
    const fits = (bits: number): boolean =>
      wrap === BigInt.asUintN ? wrap(bits, size) === size : wrap(bits, value) === value;
    if (whole[2] === "" && fits(32)) return { type: INT32, value: Number(BigInt.asIntN(32, value)) };
    if (fits(64)) return { type: INT64, value: BigInt.asIntN(64, value) };
    return BigInt.asUintN(64, value) === value ? { type: { kind: "uint64" }, value } : undefined;
  }
  const fraction = /^((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)([fd]?)$/.exec(text);
  if (fraction === null || /^\d+$/.test(text)) return undefined;
  const value = Number(fraction[1]) * (isNegative ? -1 : 1);
  return fraction[2] === "f" ? { type: { kind: "float32" }, value: Math.fround(value) } : { type: FLOAT64, value };
}
