import type { TranseptError } from "../../errors/transept-error.js";
import { BOOL, STRING } from "../../workers/columns/types.js";
import { readNumber, type Token, tokenize } from "./lexer.js";
import { isReservedWord } from "./reserved-words.js";
import { type BinaryOperator, errorAt, partsOf, type Syntax, type SyntaxOf, type UnaryOperator } from "./syntax.js";
import { isTypeName } from "./type-names.js";

/** Every later stage recurses on the tree. A chain such as `a + b + c` is as deep as it is long. */
const MOST_DEPTH = 256;
/** The values of a match are data, and do not count. */
const MOST_TERMS = 4096;

/** Loosest first. */
const LEVELS = ["||", "&&", "|", "^", "&", "== != =", "< <= > >=", "+ -", "* / %"].map((level) => level.split(" "));
const LITERALS = new Map([
  ["true", { type: BOOL, value: true }],
  ["false", { type: BOOL, value: false }],
  ["null", { type: { kind: "null" }, value: null }],
] as const) as ReadonlyMap<string, Pick<SyntaxOf<"literal">, "type" | "value">>;
const ADVICE: ReadonlyMap<string, string> = new Map([
  ["**", "Use pow(x, y) for a power."],
  ["<<", "There are no shifts: multiply by a power of two."],
  [">>", "There are no shifts: use Math.floorDiv."],
  [">>>", "There are no shifts: use Math.floorDiv."],
  ["and", "Use && for and."],
  ["or", "Use || for or."],
  ["in", "A match such as X in 1, 2 must be a whole filter: elsewhere write in(X, 1, 2)."],
]);

class Parser {
  readonly #text: string;
  readonly #tokens: readonly Token[];
  #next = 0;
  #nesting = 0;

  constructor(text: string) {
    this.#text = text;
    this.#tokens = tokenize(text);
  }

  /** `Name = expression`, or a column alone. */
  formula(): { target: SyntaxOf<"name">; syntax: Syntax } {
    const first = this.#peek();
    const target = first.kind === "name" ? this.#name(this.#take()) : undefined;
    if (target !== undefined && this.#peek().kind === "end") return { target, syntax: target };
    if (target === undefined || !this.#accept("=")) {
      const advice = "Write it as Name = expression, with a name that is not an identifier as col(`Unit Price`).";
      throw errorAt(this.#text, this.#peek().at, `A formula needs a name and an equals sign. ${advice}`);
    }
    return { target, syntax: this.#finish(this.#expression()) };
  }

  /** An expression, or a match. */
  filter(): Syntax {
    const target = this.#expression();
    if (target.kind === "binary" || target.kind === "conditional" || target.kind === "unary")
      return this.#finish(target);
    const { at } = this.#peek();
    const [ignoresCase, isNegated] = [this.#acceptWord("icase"), this.#acceptWord("not")];
    let test: SyntaxOf<"match">["test"] = "in";
    if (this.#acceptWord("includes")) {
      test = this.#acceptWord("all") ? "includesAll" : "includesAny";
      if (test === "includesAny") this.#acceptWord("any");
    } else if (!this.#acceptWord("in")) {
      if (ignoresCase || isNegated) throw this.#unexpected('"in" or "includes"');
      return this.#finish(target);
    }
    const values: Syntax[] = [];
    do values.push(this.#binary(LEVELS.length - 2));
    while (this.#accept(","));
    if (this.#peek().kind !== "end") throw this.#unexpected("a comma or the end", ADVICE.get("in"));
    for (const part of [target, ...values]) this.#finish(part);
    return { kind: "match", at, target, test, ignoresCase, isNegated, values };
  }

  #finish(root: Syntax): Syntax {
    if (this.#peek().kind !== "end") throw this.#unexpected("an operator or the end");
    const pending: [Syntax, number][] = [[root, 1]];
    for (const [syntax, depth] of pending) {
      if (depth > MOST_DEPTH) throw this.#tooLarge(syntax.at, `is more than ${MOST_DEPTH} levels deep`);
      if (pending.length > MOST_TERMS) throw this.#tooLarge(syntax.at, `has more than ${MOST_TERMS} terms`);
      for (const part of partsOf(syntax)) pending.push([part, depth + 1]);
    }
    return root;
  }

  #tooLarge(at: number, how: string): TranseptError {
    return errorAt(this.#text, at, `This query string ${how}. Split it into several.`, "RESOURCE_EXHAUSTED");
  }

  #peek(ahead = 0): Token {
    return this.#tokens[Math.min(this.#next + ahead, this.#tokens.length - 1)];
  }

  #take(): Token {
    return this.#tokens[this.#next++];
  }

  #isSymbol(symbol: string, ahead = 0): boolean {
    return this.#peek(ahead).kind === "symbol" && this.#peek(ahead).text === symbol;
  }

  #accept(symbol: string): boolean {
    return this.#isSymbol(symbol) && this.#take() !== undefined;
  }

  #acceptWord(word: string): boolean {
    return this.#peek().kind === "name" && this.#peek().text.toLowerCase() === word && this.#take() !== undefined;
  }

  #expect(symbol: string): void {
    if (!this.#accept(symbol)) throw this.#unexpected(`"${symbol}"`);
  }

  #unexpected(wanted: string, advice = ADVICE.get(this.#peek().text.toLowerCase())): TranseptError {
    const { kind, text, at } = this.#peek();
    const found = kind === "end" ? "the query string ends" : `found ${JSON.stringify(text.slice(0, 40))}`;
    return errorAt(this.#text, at, `Expected ${wanted}, but ${found}.${advice === undefined ? "" : ` ${advice}`}`);
  }

  #nested(parse: () => Syntax): Syntax {
    if (++this.#nesting > MOST_DEPTH) throw this.#tooLarge(this.#peek().at, `is more than ${MOST_DEPTH} levels deep`);
    const syntax = parse();
    this.#nesting--;
    return syntax;
  }

  #expression(): Syntax {
    return this.#nested(() => {
      const test = this.#binary(0);
      const { at } = this.#peek();
      if (!this.#accept("?")) return test;
      const yes = this.#expression();
      this.#expect(":");
      return { kind: "conditional", at, test, yes, no: this.#expression() };
    });
  }

  /** Operands joined by operators of this level or a tighter one. */
  #binary(loosest: number): Syntax {
    for (let left = this.#unary(); ; ) {
      const { kind, text, at } = this.#peek();
      const level = kind === "symbol" ? LEVELS.findIndex((operators) => operators.includes(text)) : -1;
      if (level < loosest) return left;
      this.#take();
      const operator = (text === "=" ? "==" : text) as BinaryOperator;
      left = { kind: "binary", at, operator, left, right: this.#nested(() => this.#binary(level + 1)) };
    }
  }

  #unary(): Syntax {
    const { kind, text, at } = this.#peek();
    if (kind === "symbol" && "-+!~".includes(text)) {
      this.#take();
      if (text === "-" && this.#peek().kind === "number") return this.#number(at, true);
      return { kind: "unary", at, operator: text as UnaryOperator, operand: this.#nested(() => this.#unary()) };
    }
    const cast = this.#cast();
    if (cast !== undefined) return { kind: "cast", at, ...cast, operand: this.#nested(() => this.#unary()) };
    return this.#postfix(this.#primary());
  }

  /** Takes a type's name, with any package before it. */
  #typeName(): string | undefined {
    if (this.#peek().text === "java" && this.#isSymbol(".", 1) && this.#isSymbol(".", 3)) this.#next += 4;
    return this.#peek().kind === "name" && isTypeName(this.#peek().text) ? this.#take().text : undefined;
  }

  #cast(): { to: string; isArray: boolean } | undefined {
    const start = this.#next;
    const to = this.#accept("(") ? this.#typeName() : undefined;
    const isArray = this.#isSymbol("[") && this.#isSymbol("]", 1);
    if (isArray) this.#next += 2;
    if (to !== undefined && this.#accept(")")) {
      // A column may be called Duration, so (Duration) - 1 subtracts.
      const { kind, text } = this.#peek();
      if (isReservedWord(to) || (kind === "symbol" ? "(!~".includes(text) : kind !== "end")) return { to, isArray };
    }
    this.#next = start;
    return undefined;
  }

  #postfix(start: Syntax): Syntax {
    for (let target = start; ; ) {
      const { at } = this.#peek();
      if (this.#accept("[")) {
        target = { kind: "index", at, target, index: this.#expression() };
        this.#expect("]");
      } else if (this.#accept(".")) {
        if (this.#peek().kind !== "name") throw this.#unexpected("the name of a method");
        const name = this.#take().text;
        target = { kind: "member", at: at + 1, target, name, args: this.#accept("(") ? this.#list(")") : undefined };
      } else {
        return target;
      }
    }
  }

  #list(closing: string): Syntax[] {
    const items: Syntax[] = [];
    while (!this.#accept(closing)) {
      if (items.length > 0 && !this.#accept(",")) throw this.#unexpected(`a comma or "${closing}"`);
      items.push(this.#expression());
    }
    return items;
  }

  #number(at: number, isNegative: boolean): Syntax {
    const number = readNumber(this.#take().text, isNegative);
    if (number !== undefined) return { kind: "literal", at, ...number };
    throw errorAt(
      this.#text,
      at,
      "This is not a number, or not one of 64 bits. Write one as 12, 12L, 0x1F, 1.5 or 1e20.",
    );
  }

  #name({ text, at }: Token): SyntaxOf<"name"> {
    const isExact = text === "col" && this.#isSymbol("(") && this.#peek(1).kind === "string" && this.#isSymbol(")", 2);
    const name = isExact ? this.#peek(1).text : text;
    if (isExact) this.#next += 3;
    return { kind: "name", at, name, isExact };
  }

  #primary(): Syntax {
    const { kind, text, at } = this.#peek();
    if (kind === "number") return this.#number(at, false);
    if (this.#accept("(")) {
      const inner = this.#expression();
      this.#expect(")");
      return inner;
    }
    if (kind === "symbol" || kind === "end") throw this.#unexpected("a value");
    const token = this.#take();
    if (kind === "string") return { kind: "literal", at, type: STRING, value: text };
    if (kind === "quoted") return { kind: "quoted", at, text };
    const literal = LITERALS.get(text);
    if (literal !== undefined) return { kind: "literal", at, ...literal };
    if (text === "new" && this.#peek().kind === "name") {
      const of = this.#typeName();
      if (of === undefined) throw this.#unexpected("an array, as in new int[]{1, 2}");
      for (const symbol of "[]{") this.#expect(symbol);
      return { kind: "array", at, of, items: this.#list("}") };
    }
    const name = this.#name(token);
    return !name.isExact && this.#accept("(") ? { kind: "call", at, name: text, args: this.#list(")") } : name;
  }
}

export function parseFormula(text: string): { target: SyntaxOf<"name">; syntax: Syntax } {
  return new Parser(text).formula();
}

export function parseFilter(text: string): Syntax {
  return new Parser(text).filter();
}
